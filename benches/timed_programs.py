"""Measures the table of programs that use time in `docs/performance.md`. It needs a release build.

    python3 benches/timed_programs.py

Each time is the best of three runs, and leaves out the start of the programs.
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

QLE = os.environ.get("QLE", str(Path(__file__).resolve().parents[1] / "target/release/qle"))

# The hub of a star and one leaf pass a message to and fro, and the other leaves wait.
PING_PONG = """
import sys, time
from qle import Party
party = Party()
if party.input == "hub":
    port = party.receive().port
    began = time.perf_counter()
    for _ in range(int(sys.argv[1]) // 2):
        party.send(port, "ping")
        party.receive(timeout=1000)
    party.done(output=time.perf_counter() - began)
else:
    if party.input == "busy":
        party.receive(timeout=1)
        party.send(1, "here")
    while party.receive(timeout=1e6):
        party.send(1, "pong")
    party.done()
"""

SLEEP = "import time\nfrom qle import Party\nparty = Party()\ntime.sleep(6)\nparty.done()"


def run(folder: str, words: list[str]) -> tuple[Any, float]:
    """Returns a run's report, and the peak memory of its largest process in MiB."""
    command = [QLE, "run", "--json", "--max-rounds", "10000000", *words]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE)
    assert process.stdout
    report = json.load(process.stdout)
    return report, os.wait4(process.pid, 0)[2].ru_maxrss / 1024


def ping_pong(folder: str, messages: int, idle: int, how: list[str]) -> None:
    inputs = ["hub", "busy"] + ["idle"] * idle
    links = [[0, leaf] for leaf in range(1, len(inputs))]
    Path(folder, "star.yaml").write_text(json.dumps({"topology": links, "inputs": inputs}))
    words = ["star.yaml", "--program", f"python3 ping_pong.py {messages}", *how]
    runs = [run(folder, words) for _ in range(3)]
    each = 1e6 * min(report["outputs"][0]["output"] for report, _ in runs) / messages
    where = "one process" if how else "TCP"
    print(f"| {where} | {messages:,} | {idle} | {each:.0f} µs | {runs[0][1]:.0f} MiB |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([QLE, "new-program", folder], check=True, capture_output=True)
        Path(folder, "ping_pong.py").write_text(PING_PONG)
        Path(folder, "sleep.py").write_text(SLEEP)
        for messages, idle in [(5_000, 0), (5_000, 100), (50_000, 0)]:
            ping_pong(folder, messages, idle, ["--in-process"])
        for idle in [0, 100]:
            ping_pong(folder, 2_000, idle, [])
        report, _ = run(folder, ["ring:5", "--in-process", "--program", "python3 sleep.py"])
        print(f"five parties that each sleep 6 s: {report['runtime']['run_s']:.1f} s")


main()
