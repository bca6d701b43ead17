"""`qle lab grade`, without containers."""

import json
import os

import pytest

GRADE = "qle lab grade two-party class --csv marks.csv --no-sandbox"

PARTY = "from qle import Party\nparty = Party()\n"


def notebook_with(shell, tmp_path, source):
    shell("qle lab start two-party handout")
    notebook = json.loads((tmp_path / "handout/two-party.ipynb").read_text())
    [cell] = [cell for cell in notebook["cells"] if cell["id"] == "solution"]
    cell["source"] = [cell["source"][0], source]
    return json.dumps(notebook)


def test_every_form_of_submission_is_found(shell, put, solution, marks, tmp_path):
    right = solution("two-party")
    files = {
        "Zoë Ng.py": right,
        "random.py": right,
        "windows.PY": "\ufeff" + right.replace("\n", "\r\n"),
        "folder/protocol.py": "import mine",
        "folder/mine.py": right,
        "folder/qle.py": "raise SystemExit('an old helper')",
        "nested/lab 5/answer.py": right,
        "nested/venv/pyvenv.cfg": "",
        "nested/venv/lib/protocol.py": "",
        "hub.ipynb": notebook_with(shell, tmp_path, right),
        "colab/lab.ipynb": notebook_with(shell, tmp_path, right),
        ".DS_Store": "",
        "__MACOSX/._folder": "",
    }
    for name, text in files.items():
        put(f"class/{name}", text)
    shell(GRADE)
    names = ["Zoë Ng.py", "colab", "folder", "hub.ipynb", "nested", "random.py", "windows.PY"]
    assert marks() == {
        name: {"score": "1", "half": "1", "exact": "1", "message": ""} for name in names
    }
    assert list(marks()) == names


def test_an_untouched_skeleton_does_not_hide_the_students_work(
    shell, put, solution, marks, tmp_path
):
    for name in ("ann", "bob"):
        shell(f"qle lab start two-party class/{name}")
    put("class/ann/two-party.ipynb", notebook_with(shell, tmp_path, solution("two-party")))
    put("class/bob/mine.py", solution("two-party"))
    shell(GRADE)
    assert [row["score"] for row in marks().values()] == ["1", "1"]
    assert "for ann/two-party.ipynb" in (tmp_path / "marks-feedback/ann.txt").read_text()


def test_what_is_no_program_gets_nothing_and_a_warning(shell, put, solution, marks, tmp_path):
    put("class/essay.pdf", "")
    put("class/two/a.py", "")
    put("class/two/b.py", "")
    put("class/huge.py", "#" * 9_000_000)
    put("class/broken.ipynb", "{")
    teachers = put("solution.py", solution("two-party"))
    (tmp_path / "class/link.py").symlink_to(teachers)
    (tmp_path / "class/inner").mkdir()
    (tmp_path / "class/inner/protocol.py").symlink_to(teachers)
    assert shell(GRADE).stderr.count("warning: ") == 6
    causes = {
        "broken.ipynb": "no notebook",
        "essay.pdf": "no program",
        "huge.py": "8 MiB",
        "inner": "no program",
        "link.py": "symbolic link",
        "two": "unclear which program to run: a.py, b.py",
    }
    for name, cause in causes.items():
        assert marks()[name]["score"] == "0"
        assert cause in marks()[name]["message"]


def test_a_runaway_gets_nothing_and_the_rest_go_on(shell, put, solution, marks):
    put("class/a-loop.py", PARTY + "while True: pass")
    put("class/b-flood.py", PARTY + "while True: print('x' * 10_000)")
    put("class/c-memory.py", "hoard = []\nwhile True: hoard.append(bytearray(10**8))")
    put("class/d-rounds.py", PARTY + "while True: party.exchange({})")
    put("class/e-right.py", solution("two-party"))
    assert "[5/5]" in shell(GRADE).stderr
    assert [row["score"] for row in marks().values()] == ["0", "0", "0", "0", "1"]
    assert "MemoryError" in marks()["c-memory.py"]["message"]


def test_feedback_and_gradescope_have_each_check(shell, put, solution, marks, tmp_path):
    put("class/ann.py", solution("two-party", "apply(U, coin)", "apply(H, coin)"))
    shell(f"{GRADE} --gradescope results")
    assert [marks()["ann.py"][key] for key in ("score", "half", "exact")] == ["0.2", "1", "0"]
    assert "it fails with probability 1/2" in (tmp_path / "marks-feedback/ann.py.txt").read_text()
    results = json.loads((tmp_path / "results/ann.py.json").read_text())
    tests = [
        (test["name"], test["score"], test["max_score"], test["status"])
        for test in results["tests"]
    ]
    assert (results["score"], tests) == (1, [("half", 1, 1, "passed"), ("exact", 0, 4, "failed")])
    shell("qle lab check two-party class --gradescope one.json", code=1)
    assert json.loads((tmp_path / "one.json").read_text())["score"] == 1


def test_names_and_messages_stay_text_in_a_spreadsheet(shell, put, marks):
    shell("qle lab copy flood-max own")
    put("own/checks.yaml", "checks: [{name: '@a', expect: b, topology: 'path:2', check: check.py}]")
    put("own/check.py", "import json, sys\nsys.exit(json.load(sys.stdin)['outputs'][0])")
    put('class/=1+1,"x".py', PARTY + "party.done(output='=SUM(A1)')")
    shell(GRADE.replace("two-party", "./own"))
    assert marks() == {"""'=1+1,"x".py""": {"score": "0", "'@a": "0", "message": "'=SUM(A1)"}}


def test_a_broken_checker_fails_the_command_after_all_is_written(shell, put, marks):
    shell("qle lab copy flood-max own")
    put("own/check.py", "1 / 0")
    put("class/ann.py", PARTY + "party.done()")
    assert "may be too low: ann.py" in shell(GRADE.replace("two-party", "./own"), code=3).stderr
    assert "ZeroDivisionError" in marks()["ann.py"]["message"]


def test_grading_again_takes_no_output_for_a_submission(shell, put, marks):
    put("ann.py", "")
    for _ in range(2):
        shell(GRADE.replace("class", ".") + " --gradescope results")
    assert list(marks()) == ["ann.py"]


@pytest.mark.parametrize("name", ["marks.csv", "marks-feedback/ann.py.txt"])
def test_a_teachers_file_is_not_replaced(shell, put, name):
    put("class/ann.py", "")
    mine = put(name, "mine")
    assert "--force" in shell(GRADE, code=2).stderr
    assert mine.read_text() == "mine"


def test_without_a_container_engine_nothing_runs(shell, put, tmp_path):
    put("class/ann.py", f"open({str(tmp_path / 'ran')!r}, 'w')")
    error = shell(GRADE.replace(" --no-sandbox", ""), code=2, PATH="/nowhere").stderr
    assert "--no-sandbox" in error
    assert os.listdir(tmp_path) == ["class"]
