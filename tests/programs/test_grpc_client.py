"""A party written against the .proto files alone."""

import importlib
import json
import queue
import subprocess
import sys
from math import sqrt

import grpc

PAIRS = 24


def generate(root, folder):
    protos = [f"qle/v1/{proto.name}" for proto in (root / "proto/qle/v1").iterdir()]
    outputs = [f"--python_out={folder}", f"--grpc_python_out={folder}"]
    command = [sys.executable, "-m", "grpc_tools.protoc", "-I.", *outputs, *protos]
    subprocess.run(command, cwd=root / "proto", check=True)


def stream(method, first, secret):
    outgoing = queue.Queue()
    outgoing.put(first)
    return outgoing, method(iter(outgoing.get, None), metadata=[("qle-secret", secret)], timeout=60)


def take_part(address):
    names = ["coordinator_pb2", "coordinator_pb2_grpc", "oracle_pb2", "oracle_pb2_grpc"]
    run, run_grpc, ops, ops_grpc = (importlib.import_module(f"qle.v1.{name}") for name in names)

    def connect(target):
        return grpc.insecure_channel(target, [("grpc.enable_http_proxy", 0)])

    # Nothing connects to a party with no links, so its address is not used.
    hello = run.Update(hello=run.Hello(peer=run.Peer(address="127.0.0.1:1")))
    updates, orders = stream(run_grpc.CoordinatorStub(connect(address)).JoinAsParty, hello, "t")
    assignment = next(order.party for order in orders if order.HasField("party"))
    updates.put(run.Update(ready=run.Signal()))
    next(order for order in orders if order.HasField("start"))

    half = sqrt(0.5)
    bell_pair = [
        ops.Operation(allocate=0),
        ops.Operation(allocate=1),
        ops.Operation(unitary={"targets": [0], "matrix": [half, 0, half, 0, half, 0, -half, 0]}),
        ops.Operation(controlled_not={"target": 1, "ones": [0]}),
        ops.Operation(measure={"qubits": [0, 1]}),
    ]
    batch = ops.Batch(operations=[*bell_pair * PAIRS, ops.Operation(halt=ops.Halt())])
    oracle = ops_grpc.OracleStub(connect(assignment.oracle.address))
    batches, notices = stream(oracle.Attach, batch, assignment.oracle_secret)
    measured = (tuple(notice.measured.bits) for notice in notices if notice.HasField("measured"))
    results = {next(measured) for _ in range(PAIRS)}

    updates.put(run.Update(party=run.PartyReport(output=run.PartyOutput())))
    stop = next(order.stop for order in orders if order.HasField("stop"))
    updates.put(None)
    batches.put(None)
    return results, stop.verdict


def test_a_generated_client_makes_and_measures_bell_pairs(root, binary, tmp_path, monkeypatch):
    generate(root, tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    flags = ["--topology=ring:1", "--seed=1", "--listen=127.0.0.1:0", "--token=t", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([binary, "coordinator", *flags], **pipes) as coordinator:
        address = next(line for line in coordinator.stderr if "qle party" in line).split()[-1]
        with subprocess.Popen([binary, "oracle", "--coordinator", address, "--token", "t"]):
            assert take_part(address) == ({(False, False), (True, True)}, "completed")
        report = json.load(coordinator.stdout)
    assert (report["dirty_qubits"], report["runtime"]["emulated_s"]) == (0, None)
