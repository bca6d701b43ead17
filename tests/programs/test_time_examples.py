"""The examples that use time, each against an answer that is worked out here."""

import itertools
import json
import subprocess
import sys
from math import exp, prod, sqrt

import pytest

CHECK = "--check 'python3 examples/programs/one_leader_per_term.py'"


def test_raft_elects_again_when_its_leader_is_cut_off(qle):
    line = f"run complete:5 --fault delay:ms=10,jitter=5 --seed 2 {CHECK}"
    [first] = qle(f"{line} --in-process", "raft")["history"]
    cut = f"{line} --fault cut:side={first['seat']},time=1000..2000"
    report, here = qle(cut, "raft"), qle(f"{cut} --in-process", "raft")
    assert report["history"] == here["history"]
    assert report["rounds"] == here["rounds"]
    [again, second] = report["history"]
    assert again == first
    assert second["seat"] != first["seat"]
    assert second["values"]["term"] > first["values"]["term"]
    # The last heartbeat left after 950 ms, and no party waits less than 150 ms.
    assert second["ms"] > 1100


def test_raft_has_one_leader_per_term_over_a_bad_network(qle):
    faults = "--fault delay:ms=40,jitter=39 --fault omit:p=0.2"
    [row] = qle(f"sweep complete:3 {faults} --runs 20 --seed 1 {CHECK}", "raft")["rows"]
    assert row["success_rate"] == 1


def test_the_checker_finds_two_leaders_in_a_term(root):
    history = [{"seat": seat, "ms": 7, "values": {"leader": True, "term": 1}} for seat in (0, 2)]
    command = [sys.executable, root / "examples/programs/one_leader_per_term.py"]
    outcome = json.dumps({"history": history})
    done = subprocess.run(command, input=outcome, capture_output=True, text=True, check=False)
    assert done.stderr == "parties 0 and 2 both lead term 1, at 7 ms\n"


def test_the_asynchronous_ring_elects_whatever_the_delays(qle):
    line = "sweep directed-ring:5 --fault delay:ms=10,jitter=10 --runs 40 --seed 1"
    assert qle(line, "async_ring")["rows"][0]["success_rate"] == 1


def test_its_first_phase_decides_if_the_largest_identity_is_unique(qle):
    findings = qle("verify directed-ring:3 --max-rounds 6", "async_ring", code=1)
    assert set(findings["verdict_probability"]) == {"elected", "unfinished"}
    first = sum(share["probability"] for share in findings["outputs"] if 1 in share["outputs"])
    assert first == pytest.approx(5 / 9, abs=1e-9)


def test_the_repeater_chain_has_the_rate_and_fidelity_of_its_model(binary, root):
    trials, slots, one_way, t2, arrives = 600, 4, 0.25, 20, 10 ** (-0.05 * 50 / 10)
    success, coherence = 0, 0
    for tries in itertools.product(range(1, slots + 1), repeat=4):
        weight = prod(arrives * (1 - arrives) ** (count - 1) for count in tries)
        # In units of the one-way time: when each pair is made, and how long its halves are kept.
        made = [2 * (count - 1) for count in tries]
        kept = 2 + 1
        for left, right in itertools.pairwise(made):
            kept += 2 * max(left + 1, right + 2) - left - right
        success += weight
        coherence += weight * exp(-kept * one_way / t2)
    fidelity, cut_off = (1 + coherence / success) / 2, 2 * slots * one_way

    program = f"python3 examples/programs/repeater_chain.py {trials} {cut_off}"
    flags = "--inputs 1,0,0,0,0 --link-km 50 --fault erase:db-per-km=0.05 --fault decay:t2=20"
    words = [binary, "run", "path:5", *flags.split(), "--seed", "1", "--in-process", "--json"]
    report = json.loads(subprocess.check_output([*words, "--program", program], cwd=root))
    result = report["outputs"][4]["output"]
    share = result["pairs_per_s"] * cut_off / 1000
    assert share == pytest.approx(success, abs=3 * sqrt(success * (1 - success) / trials))
    error = sqrt(fidelity * (1 - fidelity) / (trials * success))
    assert result["fidelity"] == pytest.approx(fidelity, abs=3 * error)
