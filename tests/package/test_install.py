"""The wheel in a fresh environment, and the three things that are named `qle`."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

ELECT = "import qle; print(qle.run('ring:3', seed=7)['verdict'])"


def test_the_command_the_module_and_the_package_elect_from_any_folder(fresh, tmp_path):
    for start in ([fresh.qle], [fresh.python, "-m", "qle"]):
        printed = fresh.call([*start, "run", "--topology=ring:3", "--json"], tmp_path)
        assert json.loads(printed)["verdict"] == "elected"
    assert fresh.evaluate(ELECT, tmp_path) == "elected"


def test_a_party_loads_none_of_the_commands(fresh, tmp_path):
    source = "from qle import *; import sys; print(*sorted(sys.modules))"
    loaded = fresh.evaluate(source, tmp_path).split()
    own = {".".join(name.split(".")[:2]) for name in loaded if name.startswith("qle")}
    assert own == {"qle", "qle.program"}
    assert not {"subprocess", "typing"} & set(loaded)


def test_a_type_checker_sees_the_helper_and_the_commands(fresh, tmp_path):
    source = "import qle\nqle.run(replay='yes')\nqle.Party().coin(1)\nqle.rnu()\nqle.sweep().svg\n"
    (tmp_path / "user.py").write_text(source)
    python = shutil.which(fresh.python.name, path=fresh.python.parent)
    words = [sys.executable, "-m", "mypy", "--strict", "--python-executable", python, "user.py"]
    options = {"capture_output": True, "text": True, "env": fresh.variables}
    lines = subprocess.run(words, cwd=tmp_path, check=False, **options).stdout.splitlines()
    assert [line.split(":")[1] for line in lines if ": error:" in line] == ["2", "3", "4"]


def test_a_generated_client_imports_its_own_qle_v1(qle, root, tmp_path):
    protos = [f"qle/v1/{proto.name}" for proto in (root / "proto/qle/v1").iterdir()]
    outputs = [f"--python_out={tmp_path}", f"--grpc_python_out={tmp_path}"]
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "-I.", *outputs, *protos]
    subprocess.run(protoc, cwd=root / "proto", check=True)
    (tmp_path / "client.py").write_text(
        "from qle.v1 import coordinator_pb2_grpc, oracle_pb2\nimport qle\n"
        "print(oracle_pb2.Operation(allocate=3).allocate, qle.__file__)"
    )
    printed = subprocess.check_output([sys.executable, tmp_path / "client.py"], text=True)
    assert printed.strip() == f"3 {qle.__file__}"


def test_a_released_helper_still_works(fresh, root, tmp_path):
    (tmp_path / "old").mkdir()
    shutil.copy(root / "tests/released/1aaa9e1/qle.py", tmp_path / "old")
    shutil.copy(root / "examples/programs/two_party.py", tmp_path / "old")
    used = fresh.evaluate("import qle; print(qle.__file__)", tmp_path / "old")
    assert os.path.samefile(used, tmp_path / "old/qle.py")
    source = "import qle; print(qle.verify(topology='path:2', program='old/two_party.py')['exact'])"
    assert fresh.evaluate(source, tmp_path) == "True"


def test_run_works_in_a_folder_that_new_program_has_made(fresh, tmp_path):
    fresh.call([fresh.qle, "new-program"], tmp_path)
    source = """
import os, qle

def greet(party):
    party.done(output=party.exchange({1: qle.Message("hello")})[1].text)

print(os.path.basename(qle.__file__))
print(qle.run(topology="ring:3", program="protocol.py")["verdict"])
print(qle.run(topology="path:2", program=greet)["outputs"][0]["output"])
"""
    assert fresh.evaluate(source, tmp_path).split() == ["qle.py", "completed", "hello"]


def test_the_package_leaves_nothing_that_would_slow_a_forked_copys_exit(qle, tmp_path):
    (tmp_path / "count.py").write_text(
        "import gc, types, qle\n"
        "found = [each for each in gc.get_objects() if type(each) is types.GeneratorType]\n"
        "qle.Party().done(output=[each.gi_code.co_filename for each in found])"
    )
    [row] = qle.sweep("path:1", program=tmp_path / "count.py", runs=20)["rows"]
    assert not any("qle" in file for share in row["outputs"] for file in share["outputs"][0])


def test_the_wheel_has_the_extension_and_the_binary(wheel):
    with zipfile.ZipFile(wheel) as contents:
        names = {os.path.basename(path) for path in contents.namelist()}
    assert {"qle.exe", "_native.pyd"} <= names or {"qle", "_native.abi3.so"} <= names
