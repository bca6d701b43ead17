"""Drives the `qle` binary and its page."""

import json
import os
import signal
import subprocess
import urllib.request
from pathlib import Path

from playwright.sync_api import expect

QLE = os.environ.get("QLE", str(Path(__file__).parents[1] / "target/debug/qle"))
DEADLINE_S = 60


def qle(*args):
    command = [QLE, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE_S, check=True)


def without_runtime(report):
    return {key: value for key, value in json.loads(report).items() if key != "runtime"}


def unwatched_report(*args):
    return without_runtime(qle("run", *args, "--json").stdout)


class Dashboard:
    def __init__(self, *args):
        command = [QLE, "run", *map(str, args), "--json", "--dashboard", "127.0.0.1:0"]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        self.output = None

    def wait_for_links(self):
        self.url = self._link("dashboard: ")
        self.watch_url = self._link("to watch only: ")
        return self

    def _link(self, prefix):
        line = self.process.stderr.readline()
        assert line.startswith(prefix), line
        return line.removeprefix(prefix).strip()

    def post(self, action, **fields):
        return self.get(action, json.dumps(fields).encode())

    def get(self, path, body=None):
        origin, token = self.url.split("/?token=")
        headers = {"Authorization": f"Bearer {token}"}
        request = urllib.request.Request(f"{origin}/api/{path}", body, headers)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=DEADLINE_S) as response:
            return json.load(response)

    def lines(self, kind):
        lines = self.get("events?run=0&from=0&version=0")["lines"]
        return [line for line in lines if line["type"] == kind]

    def stop(self):
        if self.output is None:
            self.process.send_signal(signal.SIGINT)
            try:
                self.output, _ = self.process.communicate(timeout=DEADLINE_S)
            finally:
                self.process.kill()

    def report(self):
        self.stop()
        return without_runtime(self.output)


def wait_at(page, round_, stop=0):
    page.wait_for_selector(f'body[data-cursor="{round_}.{stop}"][data-settled=true]')


def step_rounds(page, first, last):
    for round_ in range(first, last + 1):
        page.click("#step-round")
        wait_at(page, round_)


def play_to_the_end(page):
    for speed in (2, 4, 8, 16, 60, 250):
        page.click("#faster")
        expect(page.locator("#speed")).to_have_text(f"{speed}/s")
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Replay")


def seats(page, status):
    parties = page.locator(f'.party[data-status="{status}"]')
    return [int(party.get_attribute("data-seat")) for party in parties.all()]


def click_link(page, ends):
    # A level or upright line has an empty box, which Playwright would take for invisible.
    box = page.locator(f'[data-link="{ends}"] .wire').bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
