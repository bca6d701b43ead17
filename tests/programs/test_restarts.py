"""Programs that crash at a time and start again, over TCP and in one process."""

import os
import select

import pytest
from harness import without_runtime

WAYS = ["", "--in-process"]
NEMESIS = (
    "--fault delay:ms=4,jitter=3 --fault crash:party=any,time=0..100,every=100,restart=5 "
    "--fault omit:p=1,side=any,time=0..300,every=700 --fault crash:party=leader,time=900,restart=80"
)


@pytest.mark.parametrize("how", WAYS)
def test_the_counter_loses_only_the_tick_in_which_it_crashes(launch, case, how):
    run = launch(f"run path:1 --fault crash:party=0,time=25,restart=10 {how}", case("counter"))
    assert run.report["outputs"] == [{"status": "done", "output": 9}]
    assert (run.report["crashed_parties"], run.report["runtime"]["faults"]) == ([], {"crash": 1})


@pytest.mark.parametrize("seed", range(3))
def test_tcp_and_one_process_agree_under_a_nemesis_and_leave_no_process(launch, root, folder, seed):
    marks = "import os, subprocess\nchild = subprocess.Popen(['sleep', '600'])\n"
    marks += "open(f'{os.getpid()}-{child.pid}.pids', 'w').close()\n"
    source = marks + (root / "examples/programs/raft.py").read_text()
    runs = [launch(f"run complete:3 --seed {seed} {NEMESIS} {how}", source) for how in WAYS]
    assert without_runtime(runs[0].stdout) == without_runtime(runs[1].stdout)
    restarts = runs[0].report["runtime"]["faults"]["crash"]
    lives = list(folder.glob("*.pids"))
    assert restarts >= 19 and len(lives) == 2 * (3 + restarts)
    for process in (int(number) for life in lives for number in life.stem.split("-")):
        wait_for_the_end_of(process)


def wait_for_the_end_of(process):
    try:
        handle = os.pidfd_open(process)
    except ProcessLookupError:
        return
    assert select.select([handle], [], [], 30)[0], f"process {process} is left"
    os.close(handle)


@pytest.mark.parametrize("how", WAYS)
def test_the_leader_crashes_and_another_is_elected(qle, how):
    line = "run complete:3 --seed 1 --fault delay:ms=5 --fault crash:party=leader,time=1000"
    report = qle(f"{line} --on-crash continue {how}", "raft")
    first, second = report["history"]
    assert report["crashed_parties"] == [first["seat"]]
    assert second["seat"] != first["seat"] and second["ms"] > 1000
    stopped = qle(f"{line} {how}", "raft", code=1)
    assert (stopped["verdict"], stopped["crashed_parties"]) == ("crashed", [first["seat"]])


@pytest.mark.parametrize("how", WAYS)
def test_a_program_prints_up_to_its_crash_and_does_nothing_after_it(launch, folder, how):
    source = """
from qle import Party
party = Party()
print("life", party.saved)
if not party.saved:
    party.save({"big": 2**70})
    try:
        party.wait(10)
    finally:
        open("survived", "w").close()
party.done(output=party.saved)
"""
    run = launch(f"run path:1 --fault crash:party=0,time=10,restart=0 {how}", source)
    assert run.report["outputs"][0]["output"] == {"big": 2**70}
    assert run.stderr.splitlines() == ["party 0: life None", f"party 0: life {{'big': {2**70}}}"]
    assert not (folder / "survived").exists()


def test_verify_follows_each_victim_and_its_replay_fails_too(launch, folder):
    source = """
from qle import Party
party = Party()
party.wait(5)
party.done(output=party.coin() if party.now > 5 and party.input else 0)
"""
    line = "verify ring:3 --inputs 0,0,1 --check agree --fault crash:party=any,time=2,restart=1"
    findings = launch(line, source).report
    assert findings["failure_probability"] == pytest.approx(1 / 6)
    [fault], branch = findings["failure"]["faults"], findings["failure"]["branch"]
    assert fault == "crash:party=2,time=2,restart=1"
    replay = launch(
        f"run ring:3 --inputs 0,0,1 --check agree --fault {fault} --branch {branch}", source
    )
    assert replay.report["verdict"] == "violated"


def test_a_crash_that_can_hit_no_one_is_refused_by_a_sweep(launch, case):
    for fault, cause in [
        ("party=leader,time=5", "no running party has recorded leader=True"),
        ("party=0,time=500", "no party that it names is still running"),
    ]:
        done = launch(f"sweep path:1 --runs 2 --fault crash:{fault},restart=1", case("counter"))
        assert done.returncode == 2 and cause in done.stderr
