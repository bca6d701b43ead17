"""Measures the stabilizer table of `docs/performance.md`. It needs Stim and a release build.

    python3 benches/stabilizer.py

The oracle's share is the processor time of its whole process, with its start and its gRPC.
"""

import json
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

import stim  # type: ignore[import-untyped]

ROOT = Path(__file__).resolve().parents[1]
QLE = os.environ.get("QLE", str(ROOT / "target/release/qle"))
QUBITS, GATES = 500, 100_000
HALF = 0.5**0.5
MATRICES = {
    "h": [[HALF, HALF], [HALF, -HALF]],
    "s": [[1, 0], [0, [0, 1]]],
    "cz": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, -1]],
}

Circuit = list[tuple[str, list[int]]]


def start(words: list[str], output: int = subprocess.DEVNULL) -> "subprocess.Popen[str]":
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "party/python")}
    folder = ROOT / "tests/programs/states"
    return subprocess.Popen(
        [QLE, *words], cwd=folder, env=environment, stdout=output, stderr=output, text=True
    )


def oracle_share(parties: int, program: str, scenario: str) -> tuple[float, list[int]]:
    """Runs over TCP, and returns the oracle's seconds and the parties' outputs."""
    as_program = ["--program", f"python3 {program}"]
    flags = f"coordinator --listen 127.0.0.1:0 --seed 1 --timeout 600 --json {scenario}"
    coordinator = start([*flags.split(), *as_program], subprocess.PIPE)
    assert coordinator.stderr
    join_line = next(line for line in coordinator.stderr if "--coordinator" in line)
    token, _, _, *join = join_line.split()[:5]
    join += ["--token", token.removeprefix("QLE_TOKEN=")]
    oracle = start(["oracle", *join])
    members = [start(["party", *join, *as_program]) for _ in range(parties)]
    report = json.loads(coordinator.communicate()[0])
    usage = os.wait4(oracle.pid, 0)[2]
    for member in members:
        member.wait()
    assert report["verdict"] == "completed", report
    return usage.ru_utime + usage.ru_stime, [seat["output"] for seat in report["outputs"]]


def random_circuit() -> Circuit:
    rng = random.Random(1)
    names = rng.choices(["h", "s", "cx", "cz"], k=GATES)
    return [(name, rng.sample(range(QUBITS), len(name))) for name in names]


def stim_seconds(circuit: Circuit) -> float:
    simulator = stim.TableauSimulator()
    calls = [(getattr(simulator, name), qubits) for name, qubits in circuit]
    began = time.process_time()
    for method, qubits in calls:
        method(*qubits)
    for qubit in range(QUBITS):
        simulator.measure(qubit)
    return time.process_time() - began


def lines(circuit: Circuit) -> str:
    ops: list[dict[str, object]] = [{"op": "allocate", "qubit": qubit} for qubit in range(QUBITS)]
    for name, qubits in circuit:
        if name == "cx":
            ops.append({"op": "not", "target": qubits[1], "ones": qubits[:1]})
        else:
            ops.append({"op": "gate", "qubits": qubits, "matrix": MATRICES[name]})
    ops.append({"op": "measure", "qubits": list(range(QUBITS))})
    return "".join(f"{json.dumps(op)}\n" for op in ops)


def main() -> None:
    print("| run | the oracle's share | figure |\n| --- | --- | --- |")
    colours = ",".join(str((seat // 16 + seat) % 2) for seat in range(256))
    seconds, outputs = oracle_share(256, "cluster.py", f"--topology grid:16x16 --inputs {colours}")
    assert not any(outputs)
    print(f"| `cluster.py` on `grid:16x16` | {seconds:.2f} s | |")

    seconds, outputs = oracle_share(256, "ghz_then_h.py", "--topology star:256")
    assert sum(outputs) % 2 == 0
    print(f"| `ghz_then_h.py` on `star:256` | {seconds:.2f} s | |")

    circuit = random_circuit()
    with tempfile.NamedTemporaryFile("w") as file:
        print(lines(circuit), end="", file=file, flush=True)
        seconds, _ = oracle_share(1, f"replay.py {file.name}", "--topology path:1")
    stims = min(stim_seconds(circuit) for _ in range(3))
    run = f"{GATES:,} random Clifford gates on {QUBITS} qubits, all then measured"
    print(f"| {run} | {seconds:.2f} s | {seconds / stims:.1f} × Stim's {stims:.2f} s |")


if __name__ == "__main__":
    main()
