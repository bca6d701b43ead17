"""A scenario and seed keep their report and their exit status."""

from pin import outcome
from promises import each, load, report_differences


@each("reports/*.json")
def test_a_command_gives_its_released_report(binary, file):
    released = load(file)
    present = outcome(binary, file.parents[1], released["command"])
    assert present["exit"] == released["exit"]
    if released["report"] is None and released["exit"] == 3 and present["report"] is not None:
        # A search that stops at a limit may say what it has found, but never that it is done.
        assert (present["report"]["exact"], present["report"]["complete"]) == (False, False)
    else:
        assert report_differences(released["report"], present["report"]) == []

    # A counterexample may name another branch, but both it and the released one must replay.
    for report in filter(None, [released["report"], present["report"]]):
        for findings in report.get("rows", [report]):
            if "failure" in findings:
                command = findings["counterexample"].removeprefix("qle ") + " --in-process"
                replayed = outcome(binary, file.parents[1], command)["report"]
                assert replayed["verdict"] == findings["failure"]["verdict"]
