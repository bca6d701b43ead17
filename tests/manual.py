"""Does what a page of the manual tells a reader to do."""

import re
import subprocess


def follow(page, folder, env):
    """Saves a page's Python blocks, runs its console blocks, and returns each exit status.

    Every line that the page shows below a command must be in that command's output.
    """
    options = {"capture_output": True, "text": True, "timeout": 300, "cwd": folder, "env": env}
    statuses = []
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    for language, block in blocks:
        if language == "python":
            (folder / block.splitlines()[0].removeprefix("# ")).write_text(block)
        elif language == "console":
            for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                command, *shown = step.splitlines()
                done = subprocess.run(command, shell=True, check=False, **options)
                assert done.returncode in (0, 1), done.stderr
                printed = " ".join((done.stdout + done.stderr).split())
                for line in shown:
                    assert line.strip() == "…" or " ".join(line.split()) in printed, (line, printed)
                statuses.append(done.returncode)
    return statuses
