"""A `qle class` on loopback, with its projector, phones and laptops."""

import json
import os
import shlex
import signal
import subprocess
import urllib.error
import urllib.request

from harness import DEADLINE_S, QLE, Dashboard
from playwright.sync_api import expect


class Classroom(Dashboard):
    def __init__(self, browser):
        self.browser = browser
        self.contexts, self.laptops, self.errors = [], [], []
        command = [QLE, "class", "--listen", "127.0.0.1:0", "--tls", "--no-open"]
        self.process = subprocess.Popen(
            command,
            env={**os.environ, "SHELL": "/bin/sh"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        try:
            self.wait_for_links()
            self.origin, self.token = self.url.split("/?token=")
            self.join_url = self._link("students: ")
            self.code = self.join_url.rsplit("/", 1)[1]
        except BaseException:
            self.process.kill()
            raise
        return self

    def __exit__(self, *_):
        try:
            for context in self.contexts:
                context.close()
        finally:
            for laptop in self.laptops:
                laptop.kill()
                laptop.wait()
            self.stop()

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        try:
            self.process.communicate(timeout=DEADLINE_S)
        finally:
            self.process.kill()

    def ask(self, path, body=None, key=None):
        """The HTTP status and the JSON of an answer."""
        data = None if body is None else json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        request = urllib.request.Request(f"{self.origin}/api/{path}", data, headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(request, timeout=DEADLINE_S) as response:
                return response.status, json.load(response)
        except urllib.error.HTTPError as refusal:
            return refusal.code, json.load(refusal)

    def command(self, path, **body):
        status, answer = self.ask(path, body, self.token)
        assert status == 200, answer
        return answer

    def people(self):
        return {person["name"]: person for person in self.get("status")["class"]["people"]}

    def _log(self, message):
        # Chromium itself logs every request that is refused or lost.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            self.errors.append(message.text)

    def _page(self, width, height, **options):
        context = self.browser.new_context(viewport={"width": width, "height": height}, **options)
        self.contexts.append(context)
        page = context.new_page()
        page.on("console", self._log)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        return page

    def projector(self, **options):
        page = self._page(1280, 720, **options)
        page.goto(self.url)
        expect(page.locator("#lobby")).to_be_visible()
        return page

    def blank_phone(self, **options):
        # A room of phones shares one processor here.
        return self._page(390, 844, **{"reduced_motion": "reduce", **options})

    def phone(self, nickname, url=None, page=None):
        page = page or self.blank_phone()
        page.goto(url or self.join_url)
        enter(page, nickname)
        expect(page.locator("#nickname")).to_have_text(nickname)
        return page

    def laptop(self, line, name):
        """Runs the lobby's line for laptops."""
        variable, _, *words = [name if word == "NAME" else word for word in shlex.split(line)]
        command, quiet = ["env", variable, QLE, *words], subprocess.DEVNULL
        self.laptops.append(subprocess.Popen(command, stdout=quiet, stderr=quiet))


def enter(phone, nickname):
    phone.fill("#name", nickname)
    phone.press("#name", "Enter")


def start(projector, people, algorithm="quantum-1", speed="1000", shape="ring"):
    expect(projector.locator("#class-go")).to_have_text(f"Start with {people}")
    projector.select_option("#class-shape", shape)
    projector.click(f'#class-algorithms [value="{algorithm}"]')
    projector.select_option("#class-speed", speed)
    expect(projector.locator("#class-algorithms thead")).to_contain_text(f"at {speed}/s")
    projector.click("#class-go")
    expect(projector.locator("#lobby")).to_be_hidden()


def winner(projector, elections=1):
    """The nickname in the banner, once the tally counts so many elections."""
    projector.wait_for_function(
        """wanted => document.getElementById("class-winner") && wanted ===
        [...document.querySelectorAll("#class-bar .winners b")]
          .reduce((sum, wins) => sum + Number(wins.textContent), 0)""",
        arg=elections,
        polling=200,
        timeout=2000 * DEADLINE_S,
    )
    return projector.inner_text("#class-winner")
