"""Prints how long a step takes to show on all of 40 phones, and how long the duel's runs take.

Run it as `PYTHONPATH=tests python tests/browser/measure_phones.py`. QLE names the binary.
The phones are pages of one Chromium, which shares this machine with the class.
"""

import statistics
import time

from classroom import Classroom
from playwright.sync_api import expect, sync_playwright

PHONES = 40
STEPS = 10
FINALES = {"6.1": "coins", "6.2": "qubits, a crash and the second election"}
DEADLINE_S = 600
POLL_S = 0.2

# A round counts as shown at the first frame that has what came in it.
STOPWATCH = """() => {
  window.shown = {};
  new MutationObserver(() => {
    if (!document.querySelector("#ports .came")) return;
    const round = document.getElementById("round").textContent;
    requestAnimationFrame(() => { window.shown[round] ??= Date.now() / 1000; });
  }).observe(document.getElementById("party"), { subtree: true, childList: true });
}"""


def measure(room):
    room.projector()
    phones = [room.phone(f"student {number}") for number in range(PHONES)]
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
        delays.append(max(shown) - asked)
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
        with Classroom(browser) as room:
            delays = measure(room)
        with Classroom(browser) as room:
            room.projector()
            # Real phones draw on their own processors, so these join without a page.
            for number in range(PHONES):
                room.ask("phone/join", {"code": room.code, "nickname": f"student {number}"})
            for scene, name in FINALES.items():
                print(f"The duel of {PHONES} with {name}: {time_finale(room, scene):.1f} s")
    print(
        f"From a step to the last of {PHONES} phones, over {STEPS} steps: "
        f"median {statistics.median(delays):.2f} s, longest {max(delays):.2f} s"
    )


if __name__ == "__main__":
    main()
