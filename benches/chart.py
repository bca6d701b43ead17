"""Measures the chart of 100,000 messages for `docs/performance.md`. It needs Playwright.

python3 benches/chart.py target/release/qle
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time

from playwright.sync_api import sync_playwright

PROGRAM = """
from qle import Party
party = Party()
for number in range(50_000):
    party.send(1, f"ping {number}")
    party.receive(1)
party.done()
"""

# The median and the longest time between two frames, while each frame zooms in further.
ZOOM = """async () => {
  const chart = document.getElementById("chart"), times = [];
  for (let last = await new Promise(requestAnimationFrame); times.length < 36;) {
    chart.dispatchEvent(new WheelEvent("wheel", {deltaY: -60, clientY: 300, cancelable: true}));
    const now = await new Promise(requestAnimationFrame);
    times.push(Math.round(now - last));
    last = now;
  }
  return times.sort((a, b) => a - b).filter((_, place) => place === 18 || place === 35);
}"""


def timed(*words: str) -> None:
    began = time.perf_counter()
    subprocess.run([QLE, *words], check=True, capture_output=True)
    print(f"{time.perf_counter() - began:.1f} s: {' '.join(words)}")


QLE = os.path.abspath(sys.argv[1])
with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    os.chdir(folder)
    subprocess.run([QLE, "new-program", "."], check=True, capture_output=True)
    with open("p.py", "w") as file:
        file.write(PROGRAM)
    run = ["run", "path:2", "--in-process", "--program", "python3 p.py", "--fault", "delay:ms=1"]
    timed(*run)
    timed(*run, "--trace", "t.jsonl")
    timed("replay", "t.jsonl", "--chart", "t.svg")
    timed("replay", "t.jsonl", "--out", "t.html")
    browser = playwright.chromium.launch(
        executable_path="/usr/bin/chromium-headless-shell", args=["--disable-gpu"]
    )
    page, began = browser.new_page(), time.perf_counter()
    page.goto(f"file://{folder}/t.html")
    page.wait_for_selector("#chart .flight", state="attached")
    print(f"{time.perf_counter() - began:.1f} s to open {os.path.getsize('t.html') >> 20} MiB")
    print("milliseconds for a frame, median and longest:", page.evaluate(ZOOM))
