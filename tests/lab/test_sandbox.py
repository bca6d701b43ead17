"""`qle lab grade` in real containers. It needs Docker."""

import json
import signal
import socket
import subprocess
import time

GRADE = "qle lab grade two-party class --csv marks.csv"

# Ends with a list of all that it could do, if there is anything.
SNOOP = """
import glob, os, socket, sys

def works(attempt):
    try:
        return bool(attempt())
    except OSError:
        return False

attempts = {
    "file": lambda: open(SECRET).read(),
    "classmate": lambda: open(CLASSMATE).read(),
    "network": lambda: socket.create_connection(("127.0.0.1", PORT), 5),
    "variable": lambda: os.environ.get("TEACHERS_TOKEN"),
    "checks": lambda: glob.glob("/tmp/qle*/checks.yaml"),
    "result": lambda: os.listdir(f"/proc/{os.getppid()}/fd"),
    "disk": lambda: any(os.access(path, os.W_OK) for path in ("/tmp", "/dev/shm", sys.path[0])),
}
found = [name for name, attempt in attempts.items() if works(attempt)]
if found:
    sys.exit("found: " + " ".join(found))
"""


def containers():
    words = ["docker", "ps", "--all", "--quiet", "--filter=name=qle-lab-"]
    return subprocess.check_output(words, text=True, timeout=60).split()


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_submission_reaches_nothing_that_it_does_without_the_sandbox(shell, put, solution, marks):
    secret, classmate = put("secret.txt", "exam"), put("class/ann.py", solution("two-party"))
    with socket.create_server(("127.0.0.1", 0)) as server:
        known = f"SECRET, CLASSMATE, PORT = {str(secret)!r}, {str(classmate)!r}, {server.getsockname()[1]}"
        alone = "\nassert [name for _, name in socket.if_nameindex() if name[:3] == 'eth'] == []\n"
        put("class/snoop.py", known + SNOOP + alone + solution("two-party"))
        shell(f"{GRADE} --no-sandbox", TEACHERS_TOKEN="1", TMPDIR="/tmp")
        assert (
            "found: file classmate network variable checks result disk"
            in marks()["snoop.py"]["message"]
        )
        shell(GRADE, TEACHERS_TOKEN="1")
    assert [(row["score"], row["message"]) for row in marks().values()] == [("1", "")] * 2


def test_a_runaway_gets_nothing_and_the_rest_go_on(shell, put, solution, marks):
    put("class/a-loop.py", "while True: pass")
    put("class/b-flood.py", "while True: print('x' * 10_000)")
    put("class/c-memory.py", "hoard = []\nwhile True: hoard.append(bytearray(10**8))")
    put(
        "class/d-numpy.py",
        "import numpy\n" + solution("two-party", "apply(U,", "apply(numpy.array(U),"),
    )
    put(
        "class/e-random.py",
        "import random\n"
        + solution("two-party", "party.measure(coin) == [1]", "random.random() < 2"),
    )
    shell(GRADE)
    assert [row["score"] for row in marks().values()] == ["0", "0", "0", "1", "0"]
    assert "neither follow nor repeat" in marks()["e-random.py"]["message"]
    eventually(lambda: not containers())


def test_referees_and_checkers_give_the_same_results_in_a_container(shell, put, solution, tmp_path):
    put("class/right.py", solution("reliable-delivery"))
    put("class/wrong.py", solution("reliable-delivery", "if int(label) > number:", "if True:"))
    results = []
    for flag in ("", "--no-sandbox"):
        shell(f"qle lab grade reliable-delivery class --gradescope results {flag}")
        results.append(
            [json.loads(path.read_text()) for path in sorted(tmp_path.glob("results/*"))]
        )
    assert results[0] == results[1]
    assert [each["score"] for each in results[0]] == [5, 1]


def test_an_image_that_cannot_grade_gives_no_marks(shell, put, solution, tmp_path):
    put("class/ann.py", solution("two-party"))
    assert "building or pulling" in shell(f"{GRADE} --image qle-absent:1", code=2).stderr
    assert "need Python" in shell(f"{GRADE} --image qle:local", code=3).stderr
    assert not (tmp_path / "marks.csv").exists()


def test_an_image_whose_python_is_only_for_root_gives_no_marks(shell, put, solution, tmp_path):
    put("class/ann.py", solution("two-party"))
    lock = ["python3", "-c", "import os; os.chmod('/usr/bin/python3', 0o700)"]
    put("image/Dockerfile", f"FROM qle-python:test\nUSER 0\nRUN {json.dumps(lock)}\n")
    build = ["docker", "build", "--quiet", "--network=none", tmp_path / "image"]
    image = subprocess.check_output(build, text=True, timeout=120).strip()
    error = shell(f"{GRADE} --image {image}", code=3).stderr
    subprocess.run(["docker", "rmi", image], check=True, timeout=60)
    assert "cannot start python3" in error
    assert not (tmp_path / "marks.csv").exists()


def test_an_image_of_the_manual_can_grade(shell, put, solution, marks):
    put("class/ann.py", solution("two-party"))
    shell(f"{GRADE} --image qle-python:test")
    assert marks()["ann.py"]["score"] == "1"


def test_ctrl_c_leaves_no_container(binary, put, tmp_path):
    put("class/sleeper.py", "import time\ntime.sleep(99)")
    with subprocess.Popen([binary, *GRADE.split()[1:]], cwd=tmp_path) as grading:
        eventually(containers)
        grading.send_signal(signal.SIGINT)
        assert grading.wait(60) == 130
    eventually(lambda: not containers())
