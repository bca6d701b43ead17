"""Measures the table of the lab in `docs/performance.md`. It needs Docker.

    python3 benches/lab.py target/release/qle

It checks each reference solution, and then grades a class of 100 on `two-party`. Of those, 60 are
right, 30 are wrong, 8 have a typo, and 2 never end.
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SOLUTIONS = Path(__file__).resolve().parents[1] / "tests/lab/solutions"


def seconds(words: list[str], folder: Path) -> float:
    start = time.perf_counter()
    subprocess.run(words, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main(qle: str, folder: Path) -> None:
    for path in sorted(SOLUTIONS.glob("*.py")):
        name = path.stem.replace("_", "-")
        shutil.copy(path, folder / "protocol.py")
        print(f"check {name}: {seconds([qle, 'lab', 'check', name], folder):.1f} s")

    right = (SOLUTIONS / "two_party.py").read_text()
    wrong, typo = right.replace("apply(U", "apply(H"), right.replace("measure", "mesure")
    sources = [right] * 60 + [wrong] * 30 + [typo] * 8 + ["while True: pass"] * 2
    (folder / "class").mkdir()
    for number, source in enumerate(sources):
        (folder / f"class/{number}.py").write_text(source)
    for flags in ([], ["--no-sandbox"]):
        words = [qle, "lab", "grade", "two-party", "class", "--csv", "marks.csv", *flags]
        print(" ".join(["grade", *flags]) + f": {seconds(words, folder):.0f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(str(Path(sys.argv[1]).resolve()), Path(scratch))
