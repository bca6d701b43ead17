"""Flags, variables, signals, routes, gRPC, the Python package and the Rust library."""

import json
import signal
import sys
import tomllib
from contextlib import ExitStack

import pytest
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet
from pin import AT_REST, DASHBOARD, Dashboard, answers, command_line, finish, started
from promises import FIRST, HERE, command_differences, each, interface_differences, load


@each("flags.json")
def test_every_flag_keeps_its_arity_and_variable(binary, file):
    released, present = load(file), command_line(binary)
    assert released["qle run"]["flags"]
    assert released.keys() - present.keys() == set()
    found = {name: command_differences(released[name], present[name]) for name in released}
    assert {name: lines for name, lines in found.items() if lines} == {}


def test_qle_log_turns_logs_on(binary):
    words = [binary, "run", "--topology=path:2", "--json"]
    assert finish(words).stderr == ""
    for level in ("info", "debug", "trace"):
        done = finish(words, variables={"QLE_LOG": level})
        assert "INFO" in done.stderr
        assert json.loads(done.stdout)["verdict"] == "elected"


def test_variables_alone_set_up_a_run_with_a_given_certificate(binary, tmp_path):
    finish([binary, "deploy", "compose", "--tls", "--out", tmp_path]).check_returncode()
    lines = (line for file in tmp_path.glob("*.env") for line in file.read_text().splitlines())
    secrets = dict(line.split("=", 1) for line in lines if line.startswith("QLE_"))
    (tmp_path / "token").write_text(secrets["QLE_TOKEN"])
    common = {"QLE_LISTEN": "127.0.0.1:0", "QLE_ADVERTISE": "127.0.0.1", "QLE_WAIT": "30"}

    with ExitStack() as stack:

        def start(*words, **variables):
            return stack.enter_context(started([binary, *words], variables=common | variables))

        coordinator = start(
            *("coordinator", "--topology=path:2", "--json"),
            QLE_TLS="true",
            QLE_TLS_IDENTITY=secrets["QLE_TLS_IDENTITY"],
            QLE_TOKEN_FILE=str(tmp_path / "token"),
        )
        join = next(line for line in coordinator.stderr if "qle party" in line).split()
        assert join[join.index("--pin") + 1] == secrets["QLE_PIN"]
        member = {name: secrets[name] for name in ("QLE_TOKEN", "QLE_PIN")}
        member["QLE_COORDINATOR"] = join[join.index("--coordinator") + 1]
        members = [start(role, **member) for role in ("oracle", "party", "party")]
        assert json.load(coordinator.stdout)["verdict"] == "elected"
        assert [process.wait() for process in (coordinator, *members)] == [0] * 4


# The reports pin the exit statuses 0 to 3.
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda stop: stop.name)
def test_a_signal_before_the_end_exits_130(binary, stop):
    with started([binary, *DASHBOARD.split()]) as process:
        Dashboard(process).wait_until(AT_REST)
        process.send_signal(stop)
        assert process.wait() == 130


@each("dashboard.json")
def test_every_route_answers_with_its_keys(binary, file):
    check_routes(binary, file)


@each("class.json", missing_in=FIRST)
def test_every_route_of_a_class_answers_with_its_keys(binary, file):
    check_routes(binary, file)


def check_routes(binary, file):
    released = load(file)
    present = answers(binary, released["command"], released["requests"])
    assert present
    for old, new in zip(released["requests"], present, strict=True):
        lost = set(old["keys"]) - set(new["keys"])
        assert (new["code"], new["type"], lost) == (old["code"], old["type"], set()), old["route"]


def declarations(folder, scratch):
    """A line for each message, field, enum value and method, whichever file holds it."""
    out = scratch / "descriptors"
    protos = [proto.relative_to(folder) for proto in folder.glob("qle/v1/*.proto")]
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "-I.", f"--descriptor_set_out={out}"]
    done = finish([*protoc, *protos], folder)
    assert done.returncode == 0, done.stderr

    def within(scope, messages, enums):
        for enum in enums:
            yield from (f"{scope}.{enum.name}.{each.name} = {each.number}" for each in enum.value)
        for message in messages:
            name = f"{scope}.{message.name}"
            yield name
            for field in message.field:
                label = FieldDescriptorProto.Label.Name(field.label)
                kind = field.type_name or FieldDescriptorProto.Type.Name(field.type)
                line = f"{name}.{field.name} = {field.number}: {label} {kind}"
                if field.HasField("oneof_index"):
                    line += f" in {message.oneof_decl[field.oneof_index].name}"
                yield line
            yield from within(name, message.nested_type, message.enum_type)

    found = set()
    for file in FileDescriptorSet.FromString(out.read_bytes()).file:
        found.update(within(file.package, file.message_type, file.enum_type))
        for service in file.service:
            for call in service.method:
                takes = "stream " * call.client_streaming + call.input_type
                gives = "stream " * call.server_streaming + call.output_type
                found.add(f"{file.package}.{service.name}/{call.name}({takes}): {gives}")
    return found


@each("proto")
def test_every_grpc_declaration_is_kept(root, file, tmp_path):
    released = declarations(file, tmp_path)
    assert released
    assert released - declarations(root / "proto", tmp_path) == set()


@each("grpc_client.py")
def test_the_grpc_client_still_takes_part(binary, file, tmp_path):
    # In a process of its own, since protobuf can load only one version of a .proto file.
    script = """
import pathlib, sys, pytest
from grpc_client import test_a_generated_client_makes_and_measures_bell_pairs as test
test(*map(pathlib.Path, sys.argv[1:]), pytest.MonkeyPatch())
"""
    done = finish([sys.executable, "-c", script, file.parent, binary, tmp_path], file.parent)
    assert done.returncode == 0, done.stderr


@each("python.json", missing_in=FIRST)
def test_the_python_package_keeps_every_name_and_parameter(root, file):
    script = "import json, pin; print(json.dumps(pin.python_interface()))"
    done = finish([sys.executable, "-c", script], HERE, {"PYTHONPATH": str(root / "party/python")})
    assert done.returncode == 0, done.stderr
    assert load(file)["Party"]["members"]["exchange"]
    assert interface_differences(load(file), json.loads(done.stdout)) == []


@each("package_calls.py", missing_in=FIRST)
def test_a_script_that_calls_the_package_still_runs(root, binary, file):
    variables = {"PYTHONPATH": str(root / "party/python"), "QLE_BINARY": str(binary)}
    done = finish([sys.executable, file.name], file.parent, variables)
    assert done.returncode == 0, done.stderr


@each("*.rs")
def test_cargo_tests_the_rust_example(root, file):
    examples = tomllib.loads((root / "Cargo.toml").read_text())["example"]
    assert file in [root / example.get("path", "") for example in examples if example.get("test")]
