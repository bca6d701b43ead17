"""`qle.run`, `qle.verify` and `qle.sweep`."""

import json
import os
import signal
import subprocess
import time

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest


def echo(party):
    party.done(output=party.input)


def test_the_report_is_the_commands(qle, fresh, tmp_path):
    words = [fresh.qle, "run", "--topology=ring:6", "--seed=7", "--json"]
    printed = json.loads(fresh.call(words, tmp_path))
    assert {**qle.run(topology="ring:6", seed=7), "runtime": 0} == {**printed, "runtime": 0}


def test_a_bad_verdict_is_a_result(qle):
    assert qle.run(faults="crash:party=1,round=2", in_process=True)["verdict"] == "crashed"
    assert qle.verify(topology="path:2", faults=["phase-flip:p=0.1"])["exact"] is False


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bound": 2}, "^the bound 2 is below the number of parties, 5\n  try: "),
        ({"sed": 1}, "unexpected argument '--sed'"),
        ({"censes": False}, "unexpected argument '--censes'"),
        ({"seed": True}, "the seed"),
        ({"seed": -1}, "the seed"),
        ({"inputs": [{1}]}, "JSON cannot hold inputs"),
        ({"faults": [{"kind": "drop", "p": "1,round=2"}]}, "one value"),
        ({"program": "missing.py"}, "there is no program missing.py"),
        ({"topology": nx.path_graph(2), "directed": True}, "its own direction"),
        ({"topology": nx.Graph([(0, 1), (1, 1)])}, "self-loop at 1"),
        ({"topology": nx.MultiGraph([("a", "b"), ("b", "a")])}, "parallel edges between 'a' and"),
        ({"topology": nx.Graph({0: [1], 2: []})}, "not connected"),
        ({"topology": nx.Graph()}, "no nodes"),
    ],
)
def test_bad_input_raises_with_its_cause(qle, keys, message):
    with pytest.raises(qle.InputError, match=message):
        qle.run(**keys)


def test_a_search_that_cannot_continue_raises(qle):
    with pytest.raises(qle.Error, match="--max-branches") as raised:
        qle.verify(topology="ring:3", max_branches=1)
    assert not isinstance(raised.value, qle.InputError)
    assert raised.value.report["success_bounds"][1] == 1


def test_few_faults_give_bounds_and_an_exact_sweep_gives_rates(qle):
    noisy = {"topology": "path:2", "algorithm": "quantum-2", "faults": ["phase-flip:p=0.1"]}
    assert qle.verify(**noisy, max_faults=0)["success_bounds"] == pytest.approx([0.81, 1])
    assert qle.sweep(**noisy, exact=True)["rows"][0]["failure_rate"] == 0.09


def test_keys_override_a_file_and_switches_go_both_ways(qle, tmp_path):
    file = tmp_path / "s.yaml"
    file.write_text("topology: ring:3\ncensus: on\n")
    keys = {"in_process": True, "tls": False, "recovery": True, "format": 1, "bound": None}
    assert qle.run(file, **keys)["outputs"][0]["parties"] == 3
    report = qle.run(file, census=np.False_, seed=np.uint64(2**64 - 1), **keys)
    assert (report["seed"], "parties" in report["outputs"][0]) == (2**64 - 1, False)


def test_keys_say_how_a_table_is_read(qle, tmp_path):
    file = tmp_path / "links.txt"
    file.write_text("0,a,b\n1,b,c\n")
    keys = {"format": "csv", "columns": [2, 3], "directed": True, "two_way": True}
    report = qle.run(topology=file, in_process=True, **keys)
    assert (report["labels"], report["directed"]) == (["a", "b", "c"], False)


def test_faults_take_the_forms_of_a_file_and_warnings_are_shown(qle, capsys):
    faults = ["drop:p=0.2", {"kind": "duplicate", "p": 0.2}, {"corrupt": {"p": 0}}]
    fired = qle.run(faults=faults, seed=1, in_process=True)["runtime"]["faults"]
    assert {kind for kind, count in fired.items() if count} == {"drop", "duplicate"}
    assert "never fired" in capsys.readouterr().err


def test_an_empty_list_drops_the_faults_of_a_file_and_another_list_keeps_them(qle, root):
    def kinds(faults):
        report = qle.run(root / "examples/noise.yaml", faults=faults, in_process=True)
        return set(report["runtime"]["faults"])

    assert kinds([]) == set()
    assert kinds(["delay:ms=1"]) == {"delay", "depolarize"}


def test_integers_of_any_size_go_in_and_come_back(qle):
    inputs = [2**64 + 1, -(10**5000)]
    report = qle.run(topology="path:2", program=echo, inputs=inputs)
    assert [seat["output"] for seat in report["outputs"]] == inputs


def test_a_program_takes_any_inputs(qle):
    inputs = [{"a;": [0.5, None]}, "é, 😀", True]
    report = qle.run(topology="ring:3", program=echo, inputs=inputs, in_process=True)
    assert json.dumps([seat["output"] for seat in report["outputs"]]) == json.dumps(inputs)


@pytest.mark.parametrize(
    ("graph", "labels"),
    [
        (nx.Graph([(2, 0), (0, 1)]), ["2", "0", "1"]),
        (nx.Graph([(1, "1"), ("1", "no"), ("no", (0, "😀"))]), ["1", "'1'", "no", "(0, '😀')"]),
        (nx.MultiDiGraph([("b", "a"), ("a", "c"), ("c", "b"), ("a", "b")]), ["b", "a", "c"]),
        (nx.empty_graph(["alone"]), ["alone"]),
        (nx.complete_graph(range(1, 41)), [str(node) for node in range(1, 41)]),
    ],
)
def test_a_graph_keeps_its_order_names_and_direction(qle, graph, labels, tmp_path):
    trace = tmp_path / "trace"
    keys = {"algorithm": "views", "max_rounds": 1, "seed": 1, "in_process": True, "trace": trace}
    report = qle.run(topology=graph, **keys)
    assert (report["labels"], report["directed"]) == (labels, graph.is_directed())
    header, nodes = json.loads(trace.read_bytes().splitlines()[0]), list(graph)
    links = [(nodes[link["from"]], nodes[link["to"]]) for link in header["links"]]
    assert links == list(graph.edges())


def test_a_sweeps_rows_go_into_pandas_and_its_plot_into_a_notebook(qle):
    vary = {"phase_flip.p": np.array([0, 0.5]), "census": (on for on in (False, True))}
    report = qle.sweep(topology="path:2", vary=vary, runs=40, seed=1)
    table = pd.DataFrame(report["rows"])
    assert list(table["phase_flip.p"]) == [0, 0, 0.5, 0.5]
    assert list(table["census"]) == [False, True] * 2
    assert [row["census"] for row in table["values"]] == ["off", "on"] * 2
    assert list(table.success_rate == 1) == [True, True, False, False]
    assert "<svg" in report._repr_svg_()


def test_a_varied_value_keeps_its_commas(qle):
    vary = {"inputs": [[0, 1, 1]], "topology": [nx.path_graph("a;b"), "ring:3"]}
    rows = qle.sweep(algorithm="tally", vary=vary, runs=1)["rows"]
    assert [(row["inputs"], row["success_rate"]) for row in rows] == [([0, 1, 1], 1)] * 2
    assert qle.sweep(vary="drop.p=0,0.1", runs=1)["rows"][1]["drop.p"] == 0.1
    assert len(qle.sweep(runs=1)["rows"]) == 1


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"ports": "natural"}, "a list of values"),
        ({"bound": [4, None]}, "cannot be varied to None"),
        ({"directed": [False, True]}, "its own direction"),
    ],
)
def test_values_that_a_sweep_would_misread_are_refused(qle, vary, message):
    with pytest.raises(qle.InputError, match=message):
        qle.sweep(topology=nx.cycle_graph(3), vary=vary)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize("command", ["run", "verify", "sweep"])
def test_ctrl_c_leaves_no_process(fresh, tmp_path, command):
    source = f"""
import pathlib, signal, time, qle

def wait(party):
    pathlib.Path("started").touch()
    time.sleep(100)

signal.signal(signal.SIGINT, signal.default_int_handler)
qle.{command}(topology="path:2", program=wait, timeout=100)
"""
    options = {"cwd": tmp_path, "env": fresh.variables, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([fresh.python, "-c", source], **options) as python:
        wait_until((tmp_path / "started").exists)
        started = psutil.Process(python.pid).children(recursive=True)
        # As a notebook may do, and unlike a terminal, this signals Python alone.
        python.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in python.communicate(timeout=30)[1]
    assert len(started) >= 2
    wait_until(lambda: not any(map(is_alive, started)))


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
