"""A program with timers under the dashboard: it is paced, and a cut holds only its own link."""

import json
import shlex
import shutil
import subprocess
import sys

from harness import play_to_the_end, step_rounds, wait_at
from playwright.sync_api import expect

BEATS = """
from qle import Party
party = Party()
heard = []
for beat in range(1, 9):
    if party.input:
        party.send(1, str(beat))
    while message := party.receive(timeout=100 * beat + 100 * (1 - party.input) - party.now):
        heard.append([int(message.text), party.now])
party.done(output=heard)
"""


def test_a_cut_leaves_the_timers_running_and_healing_delivers_what_it_held(
    dashboard, visit, helper, tmp_path
):
    shutil.copy(helper, tmp_path)
    (tmp_path / "beats.py").write_text(BEATS)
    program = shlex.join([sys.executable, str(tmp_path / "beats.py")])
    run = dashboard("path:2", "--inputs", "1,0", "--program", program)
    page = visit(run.url)
    wait_at(page, 0)
    run.post("fault", fault="cut:link=0-1")
    step_rounds(page, 1, 7)
    held_until = 1000 * run.lines("settled")[-1]["emulated_s"]
    assert 300 <= held_until < 800

    run.post("heal")
    play_to_the_end(page)
    page.close()
    heard = run.report()["outputs"][1]["output"]
    assert [beat for beat, _ in heard] == list(range(1, 9))
    assert all(ms == max(held_until, 100 * (beat - 1)) for beat, ms in heard)


def test_a_run_with_restarts_is_the_same_when_it_is_stepped_in_the_page(dashboard, visit, root):
    faults = ["--fault", "delay:ms=10", "--fault", "crash:party=any,time=0..99,every=99,restart=5"]
    program = shlex.join([sys.executable, str(root / "examples/programs/raft.py"), "600"])
    words = ["complete:3", "--seed", "1", "--program", program, *faults]
    run = dashboard(*words)
    page = visit(run.url)
    wait_at(page, 0)
    step_rounds(page, 1, 12)
    play_to_the_end(page)
    assert len(run.lines("restart")) == 6
    page.close()
    alone = subprocess.check_output([run.process.args[0], "run", *words, "--in-process", "--json"])
    for key in ("outputs", "history", "rounds"):
        assert run.report()[key] == json.loads(alone)[key]


def test_a_probe_that_lacks_qubits_has_no_fidelity_in_the_story(dashboard, visit, helper, tmp_path):
    shutil.copy(helper, tmp_path)
    (tmp_path / "p.py").write_text(
        "from qle import Party\np = Party()\np.probe('x', p.qubit(), target=[1, 0, 0, 1])\np.done()"
    )
    run = dashboard("path:1", "--program", shlex.join([sys.executable, str(tmp_path / "p.py")]))
    expect(visit(run.url).locator("#story")).to_contain_text("lacks some of its target")
