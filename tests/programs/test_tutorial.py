"""Does what docs/programs.md tells a reader to do."""

import os
import re
import subprocess


def test_the_tutorial_works_as_written(root, binary, tmp_path):
    text = (root / "docs/programs.md").read_text()
    path = f"{binary.parent}{os.pathsep}{os.environ['PATH']}"
    commands = 0
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            (tmp_path / block.splitlines()[0].removeprefix("# ")).write_text(block)
        elif language == "console":
            for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                command, *shown = step.splitlines()
                done = subprocess.run(
                    command,
                    shell=True,
                    cwd=tmp_path,
                    env={**os.environ, "PATH": path},
                    capture_output=True,
                    text=True,
                    timeout=120,
                    check=False,
                )
                assert done.returncode in (0, 1), done.stderr
                for line in shown:
                    assert " ".join(line.split()) in " ".join((done.stdout + done.stderr).split())
                commands += 1
    assert commands >= 5
