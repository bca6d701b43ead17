"""Prints how long a step takes to show on all of 40 phones, and how long the duel's runs take.

Run it as `PYTHONPATH=tests python tests/browser/measure_phones.py`. QLE names the binary.
It uses the full browser, so install Debian's `chromium` first. CI installs only the headless shell.

Real phones draw on their own processors. So in one room only two phones are pages of Chromium, and
the others poll the API as a page does. In a second room, this machine draws all the pages too.
"""

import contextlib
import statistics
import threading
import time
import urllib.parse

from classroom import Classroom
from playwright.sync_api import expect, sync_playwright

PHONES = 40
STEPS = 10
FINALES = {"6.1": "coins", "6.2": "qubits, a crash and the second election"}
DEADLINE_S = 600
POLL_S = 0.2

# A phone's page waits this long between two requests, and longer if rounds were skipped.
PAGE_PAUSE_S = 0.1
PAGE_FAST_PAUSE_S = 0.6

# A round counts as shown at the first frame that has what came in it.
STOPWATCH = """() => {
  window.shown = {};
  new MutationObserver(() => {
    if (!document.querySelector("#ports .came")) return;
    const round = document.getElementById("round").textContent;
    requestAnimationFrame(() => { window.shown[round] ??= Date.now() / 1000; });
  }).observe(document.getElementById("party"), { subtree: true, childList: true });
}"""


def poll(room, key, shown, done):
    """Notes in `shown` when a phone without a page first has what came in each round."""
    seen, round_, pause = "", 0, 0
    while not done.wait(pause):
        view = room.ask(f"phone/state?seen={urllib.parse.quote(seen)}", key=key)[1]
        seen = view["version"]
        party = view["party"] or {"round": 0, "rounds": []}
        pause = PAGE_FAST_PAUSE_S if party["round"] > round_ + 2 else PAGE_PAUSE_S
        round_ = party["round"]
        for each in party["rounds"]:
            if each["received"]:
                shown.setdefault(each["round"], time.time())


@contextlib.contextmanager
def phones_without_pages(room, count):
    """Yields, for each phone, the time at which it had each round."""
    done, times, threads = threading.Event(), [{} for _ in range(count)], []
    for number, shown in enumerate(times):
        key = room.ask("phone/join", {"code": room.code, "nickname": f"other {number}"})[1]["key"]
        threads.append(threading.Thread(target=poll, args=(room, key, shown, done), daemon=True))
        threads[-1].start()
    try:
        yield times
    finally:
        done.set()
        for thread in threads:
            thread.join()


def time_steps(room, phones, others):
    room.command("class/start", shape="ring", algorithm="quantum-1")
    for phone in phones:
        expect(phone.locator("#party")).to_be_visible(timeout=60_000)
        phone.evaluate(STOPWATCH)
    delays = []
    # The first step also waits for the parties to start, and is left out.
    for round_ in range(1, STEPS + 2):
        asked = time.time()
        room.command("step", by="round")
        # Asking the pages at once would slow them down.
        time.sleep(2)
        shown = [phone.wait_for_function(f"() => shown[{round_}]").json_value() for phone in phones]
        delays.append(max(shown + [other[round_] for other in others]) - asked)
    return delays[1:]


def time_finale(room, scene):
    """The seconds from starting this scene with the class, at full speed, to its verdict."""
    began = time.time()
    run = room.command("class/scene", id=scene, with_class=True)["run"]
    while room.get("status")["run"] == run and time.time() < began + DEADLINE_S:
        time.sleep(POLL_S)
    room.command("speed", speed=1000)
    room.command("play")
    while not room.get("status")["over"]:
        if time.time() > began + DEADLINE_S:
            raise TimeoutError(f"scene {scene} did not end")
        time.sleep(POLL_S)
    return time.time() - began


def main():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path="/usr/bin/chromium")
        for drawn in (2, PHONES):
            with Classroom(browser) as room, phones_without_pages(room, PHONES - drawn) as others:
                room.projector()
                phones = [room.phone(f"student {number}") for number in range(drawn)]
                delays = time_steps(room, phones, others)
            print(
                f"From a step to the last of {PHONES} phones, {drawn} of them drawn here: "
                f"median {statistics.median(delays):.2f} s, longest {max(delays):.2f} s"
            )
        with Classroom(browser) as room, phones_without_pages(room, PHONES):
            room.projector()
            for scene, name in FINALES.items():
                print(f"The duel of {PHONES} with {name}: {time_finale(room, scene):.1f} s")


if __name__ == "__main__":
    main()
