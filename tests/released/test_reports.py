"""A scenario and seed keep their report and their exit status."""

from pin import outcome
from promises import each, load, report_differences


@each("reports/*.json")
def test_a_command_gives_its_released_report(binary, file):
    released = load(file)
    present = outcome(binary, file.parents[1], released["command"])
    assert present["exit"] == released["exit"]
    assert report_differences(released["report"], present["report"]) == []

    # A counterexample may name another branch, but both it and the released one must replay.
    for report in filter(None, [released["report"], present["report"]]):
        for findings in report.get("rows", [report]):
            if "failure" in findings:
                command = findings["counterexample"].removeprefix("qle ") + " --in-process"
                replayed = outcome(binary, file.parents[1], command)["report"]
                assert replayed["verdict"] == findings["failure"]["verdict"]
