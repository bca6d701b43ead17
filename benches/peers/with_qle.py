"""The workloads as qle functions, written as a user would write them.

With FORM=script in the environment each runs as a script instead, and with FORM=tcp over TCP as well.
"""

import inspect
import os
import tempfile
import textwrap

import qle
from measure import CHAIN_NOISE, DELAY_MS, NODES, NOISE, PEERS, PERIOD_MS, TURN, main
from qle import H, X, Z, phase

FORM = os.environ.get("FORM", "function")
FOLDER = tempfile.TemporaryDirectory()


def in_form(program):
    if FORM == "function":
        return program
    used = inspect.getclosurevars(program)
    numbers = {**used.globals, **used.nonlocals}.items()
    lines = [f"{name} = {value}" for name, value in numbers if isinstance(value, (int, float))]
    source = textwrap.dedent(inspect.getsource(program))
    path = os.path.join(FOLDER.name, "protocol.py")
    with open(path, "w", encoding="utf-8") as script:
        print("from qle import *", *lines, source, "program(Party())", sep="\n", file=script)
    return path


def outputs(network, program, fault, inputs=None):
    report = qle.run(
        network,
        program=in_form(program),
        inputs=inputs,
        faults=fault,
        in_process=FORM != "tcp",
        seed=1,
        max_rounds=10**8,
    )
    return [seat.get("output") for seat in report["outputs"]]


def teleport(runs):
    def program(party):
        if party.input:
            qubit = party.qubit()
            party.apply(H, qubit)
            party.apply(phase(TURN), qubit)
            party.teleport(qubit, 1)
            party.done()
        else:
            qubit = party.receive_teleported(1)
            party.apply(phase(-TURN), qubit)
            party.done(output=party.measure(qubit, basis="X")[0])

    [row] = qle.sweep(
        "path:2",
        program=in_form(program),
        inputs=[1, 0],
        faults=f"depolarize:p={NOISE}",
        runs=runs,
        seed=1,
    )["rows"]
    return row["mean_output"] * runs, runs


def bb84(photons):
    def program(party):
        log = []
        for _ in range(photons):
            basis = party.coin()
            if party.input:
                bit, qubit = party.coin(), party.qubit()
                if bit:
                    party.apply(X, qubit)
                if basis:
                    party.apply(H, qubit)
                party.send(1, qubits=[qubit])
                log.append(f"{basis}{bit}")
            else:
                log.append((basis, party.measure(party.receive(1).qubits[0], basis="ZX"[basis])[0]))
        if party.input:
            party.send(1, "".join(log))
            return party.done()
        text = party.receive(1).text
        wrong = [
            bit != int(sent)
            for (basis, bit), theirs, sent in zip(log, text[::2], text[1::2])
            if basis == int(theirs)
        ]
        party.done(output=[sum(wrong), len(wrong)])

    return outputs("path:2", program, f"depolarize:p={NOISE}", [1, 0])[1]


def swap(pairs):
    def program(party):
        bits, left = [], len(party.in_ports)
        for _ in range(pairs):
            if party.input == "first":
                bits += party.measure(party.send_pair(1))
                party.send(1, "00")
            elif party.input == "middle":
                near, far = party.send_pair(1), party.receive_pair(left)
                party.flip(near, [far])
                party.apply(H, far)
                own = party.measure(far, near)
                party.send(
                    1, "".join(str(a ^ int(b)) for a, b in zip(own, party.receive(left).text))
                )
            else:
                qubit, text = party.receive_pair(left), party.receive(left).text
                if text[1] == "1":
                    party.apply(X, qubit)
                if text[0] == "1":
                    party.apply(Z, qubit)
                bits += party.measure(qubit)
        party.done(output="".join(map(str, bits)))

    first, *_, last = outputs(
        f"path:{NODES}",
        program,
        f"depolarize:p={CHAIN_NOISE}",
        ["first", *["middle"] * (NODES - 2), "last"],
    )
    return sum(a != b for a, b in zip(first, last)), len(last)


def heartbeat(messages):
    def program(party):
        heard = 0
        for beat in range(1, messages // (PEERS * (PEERS - 1)) + 1):
            for port in party.out_ports:
                party.send(port, "alive")
            while party.receive(timeout=beat * PERIOD_MS - party.now) is not None:
                heard += 1
        party.done(output=heard)

    return messages - sum(outputs(f"complete:{PEERS}", program, f"delay:ms={DELAY_MS}")), messages


if __name__ == "__main__":
    main(teleport, bb84, swap, heartbeat)
