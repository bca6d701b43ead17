"""Fixtures: real `qle` processes, and pages in Debian's Chromium that must log no error."""

import json
import shlex
import subprocess
from pathlib import Path

import pytest
from harness import QLE, Dashboard
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def binary():
    return Path(QLE).resolve()


@pytest.fixture(scope="session")
def helper(tmp_path_factory):
    """The path of the single file that `qle new-program` writes."""
    folder = tmp_path_factory.mktemp("helper")
    subprocess.run([QLE, "new-program", folder], check=True, capture_output=True, timeout=60)
    return folder / "qle.py"


@pytest.fixture
def qle(binary):
    """Runs a command line, perhaps with one of the example programs, and returns its JSON."""

    def run(line, example=None, code=0):
        program = ["--program", f"python3 examples/programs/{example}.py"] if example else []
        words = [binary, *shlex.split(line), *program, "--json"]
        done = subprocess.run(
            words, cwd=ROOT, capture_output=True, text=True, timeout=300, check=False
        )
        assert done.returncode == code, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        # The full browser makes a window for each page, and emulates a graphics card to draw it.
        # That takes much of the processor time that the parties need.
        chromium = playwright.chromium.launch(
            executable_path="/usr/bin/chromium-headless-shell", args=["--disable-gpu"]
        )
        yield chromium
        chromium.close()


@pytest.fixture
def dashboard():
    """Starts `qle run ARGS --dashboard`."""
    started = []

    def start(*args):
        started.append(Dashboard(*args))
        return started[-1].wait_for_links()

    yield start
    for each in started:
        each.stop()


@pytest.fixture
def console_errors():
    errors = []
    yield errors
    assert errors == []


@pytest.fixture
def visit(browser, dashboard, console_errors):
    """Opens a page. It depends on `dashboard` so that pages close before their servers do."""
    contexts = []

    def log(message):
        if message.type == "error":
            console_errors.append(message.text)

    def open_page(url, prepare=lambda page: None, width=1280, height=720, **options):
        context = browser.new_context(viewport={"width": width, "height": height}, **options)
        contexts.append(context)
        page = context.new_page()
        page.on("console", log)
        page.on("pageerror", lambda error: console_errors.append(str(error)))
        prepare(page)
        page.goto(url)
        page.wait_for_selector("body[data-settled=true]")
        return page

    yield open_page
    for context in contexts:
        context.close()
