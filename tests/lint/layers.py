"""Fails if a core crate depends on a network stack or a driver, or does a driver's work itself."""

from __future__ import annotations

import re
import subprocess
import sys
from pathlib import Path

# Every other core crate is among this one's dependencies.
TOP = "qle-simulator"

DRIVER_CRATES = {"tokio", "tonic", "hyper", "h2", "rustls", "axum", "mio", "socket2", "qle-program"}

DRIVER_WORK = re.compile(r"\b(Command::new|Instant|SystemTime|TcpStream|TcpListener|UdpSocket)\b")


def main() -> int:
    command = ["cargo", "tree", "--locked", "--edges=normal", "--target=all", "--prefix=none"]
    lines = subprocess.check_output([*command, "--package", TOP], text=True).splitlines()
    names = {line.split()[0] for line in lines}
    errors = [f"{TOP} depends on {name}" for name in sorted(names & DRIVER_CRATES)]
    folders = {found[1] for line in lines if (found := re.match(r"qle-\S+ \S+ \((.+?)\)", line))}
    for folder in sorted(folders):
        for file in sorted(Path(folder, "src").rglob("*.rs")):
            if found := DRIVER_WORK.search(file.read_text(encoding="utf-8")):
                errors.append(f"{file} is in the core, and uses {found[0]}")
    for error in errors:
        print(f"error: {error}\n  try: passing it in from a driver", file=sys.stderr)
    return int(bool(errors))


if __name__ == "__main__":
    sys.exit(main())
