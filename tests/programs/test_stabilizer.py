"""States that only the stabilizer form can hold, and that form against Stim."""

import json
import random

import numpy as np
import pytest
import stim

QUBITS = 200
GATES = sorted(
    name
    for name, gate in stim.gate_data().items()
    if gate.is_unitary and (gate.is_single_qubit_gate or gate.is_two_qubit_gate)
)


def outputs(report):
    assert report["verdict"] == "completed"
    return [seat["output"] for seat in report["outputs"]]


def program(words):
    return f"--program 'env PYTHONPATH=party/python python3 tests/programs/states/{words}'"


@pytest.fixture
def replay(qle, tmp_path):
    def run(ops, flags="--in-process"):
        (tmp_path / "ops").write_text("".join(f"{json.dumps(op)}\n" for op in ops))
        return qle(f"run --topology path:1 {flags} {program(f'replay.py {tmp_path}/ops')}")

    return run


def gate(name, *qubits):
    """Stim's own matrix, whose single precision is too coarse to be taken for a Clifford gate."""
    coarse = stim.Tableau.from_named_gate(name).to_unitary_matrix(endian="big").astype(complex)
    exact = np.round(coarse / coarse[coarse != 0][0])
    rows = exact / np.linalg.norm(exact[0])
    return {"op": "gate", "qubits": qubits, "matrix": [[[z.real, z.imag] for z in r] for r in rows]}


def test_a_cluster_state_of_25_parties_obeys_its_stabilizers(qle):
    inputs = ",".join(str(seat % 2) for seat in range(25))
    report = qle(f"run --topology grid:5x5 --inputs {inputs} {program('cluster.py')}")
    assert (outputs(report), report["dirty_qubits"]) == ([0] * 25, 0)


def test_h_on_a_ghz_state_of_24_parties_leaves_even_sums(qle):
    bits = outputs(qle(f"run --topology star:24 --in-process --seed 1 {program('ghz_then_h.py')}"))
    assert sum(bits) % 2 == 0 < sum(bits)


def test_the_parity_of_2100_coins_is_right(replay):
    coins = range(1, 2101)
    ops = [{"op": "allocate", "qubit": qubit} for qubit in (0, *coins)]
    ops += [gate("H", coin) for coin in coins]
    ops += [{"op": "not", "target": 0, "ones": [coin]} for coin in coins]
    [bits] = outputs(replay([*ops, {"op": "measure", "qubits": [0, *coins]}]))
    assert sum(bits) % 2 == 0
    assert 900 < sum(bits) < 1200


def random_gates(rng, count):
    for name in rng.choices(GATES, k=count):
        yield name, rng.sample(range(QUBITS), 2 if stim.gate_data(name).is_two_qubit_gate else 1)


def random_circuit(rng):
    """Undoing most gates keeps the state wide, yet makes many results depend on earlier ones."""
    for _ in range(3):
        gates = list(random_gates(rng, 1200))
        yield from gates
        yield from (("M", [qubit]) for qubit in rng.sample(range(QUBITS), 10))
        yield from ((stim.gate_data(name).inverse.name, on) for name, on in gates[:200:-1])
        yield from (("M", [qubit]) for qubit in rng.sample(range(QUBITS), 120))
    yield from random_gates(rng, 3000)
    yield from (("M", [qubit]) for qubit in range(QUBITS))


@pytest.mark.parametrize("seed", range(2))
def test_stim_finds_each_result_possible_and_the_same_ones_certain(replay, tmp_path, seed):
    circuit = list(random_circuit(random.Random(seed)))
    ops = [{"op": "allocate", "qubit": qubit} for qubit in range(QUBITS)]
    for name, on in circuit:
        renewal = [{"op": "measure", "qubits": on}, {"op": "allocate", "qubit": on[0]}]
        ops += renewal if name == "M" else [gate(name, *on)]
    replay(ops, f"--in-process --seed {seed} --trace {tmp_path}/trace")
    lines = [json.loads(line) for line in (tmp_path / "trace").read_text().splitlines()]
    results = [line for line in lines if line["type"] == "measurement"]
    groups = (group for line in lines for group in line.get("groups", []))
    assert max(group["stabilizer_dimension"] or 0 for group in groups) > 190

    simulator, unchecked = stim.TableauSimulator(), iter(results)
    for name, on in circuit:
        if name != "M":
            simulator.do(stim.CircuitInstruction(name, on))
            continue
        result = next(unchecked)
        certain = simulator.peek_z(on[0]) != 0
        assert result["probability"] == (1 if certain else pytest.approx(0.5))
        # It raises an error if the result is impossible.
        simulator.postselect_z(on[0], desired_value=bool(result["bits"][0]))
        simulator.reset(on[0])
    assert next(unchecked, None) is None
    certain_bits = [result["bits"][0] for result in results if result["probability"] == 1]
    assert min(certain_bits.count(0), certain_bits.count(1)) > 10
