"""Records what a released binary does: pin.py BINARY FOLDER. See docs/releases.md.

Each record holds its own question, so the lists here may change without touching older releases.
The tests put those questions to the present binary, through the same functions.
"""

import inspect
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

DEADLINE_S = 60

ALGORITHM_1 = "--program 'python3 programs/algorithm_1.py'"
TELEPORTATION = "--program 'python3 programs/teleportation.py' --topology path:2 --inputs 1,0"
HELPER = "--program 'python3 programs/helper_calls.py' --topology path:2"

# These run in one process, where even a run that stalls or aborts depends on its seed alone.
RUNS = {
    "defaults": "",
    "quantum-1": "--topology petersen --ports shuffled",
    "quantum-1-bound": "--topology path:3 --bound 5 --outcomes prefer-one",
    "quantum-1-prefer-zero": "--topology ring:5 --outcomes prefer-zero",
    "quantum-2": "--algorithm quantum-2 --topology torus:3x3",
    "quantum-2-directed": "--algorithm quantum-2 --topology random-directed:6",
    "quantum-2-bound": "--algorithm quantum-2 --topology star:4 --bound 6",
    "quantum-2-sequential": "--algorithm quantum-2-sequential --topology ring:3 --bound 5",
    "coin-flip": "--algorithm coin-flip --topology hypercube:3",
    "itai-rodeh": "--algorithm itai-rodeh --topology directed-ring:6",
    "views": "--algorithm views --topology grid:3x3",
    "views-no-leader": "--algorithm views --topology ring:4",
    "tally": "--algorithm tally --topology complete:4 --inputs 1,0,1,1",
    "census": "--topology random:6 --census --inputs 1,0,0,1,1,0",
    "census-directed": "--algorithm quantum-2 --topology [[0,1],[1,2],[2,0]] --directed --census",
    "largest-component": "--topology [[0,1],[1,2],[3,4]] --largest-component",
    "angle-bits": "--topology ring:3 --angle-bits 2 --outcomes prefer-zero",
    "bit-flip": "--topology ring:4 --fault bit-flip:p=0.1",
    "phase-flip": "--topology ring:4 --fault phase-flip:p=0.3",
    "depolarize": "--algorithm quantum-2 --topology ring:4 --fault depolarize:p=0.3",
    "qubit-loss": "--topology ring:4 --fault qubit-loss:p=0.2,rounds=1..6",
    "tamper": "--topology ring:4 --fault tamper:p=0.3",
    "tamper-quantum-2": "--algorithm quantum-2 --topology ring:4 --fault tamper:p=0.1",
    "recovery-on": "--topology ring:4 --fault delay:ms=2,jitter=1 --fault bandwidth:kbps=500"
    " --fault drop:p=0.1,burst=2,link=0-1 --fault duplicate:p=0.1,from=1,to=2"
    " --fault reorder:p=0.1 --fault corrupt:p=0.1 --fault reset:p=0.05"
    " --fault cut:link=2-3,round=2,ms=20 --fault pause:party=0,round=3,ms=20",
    "max-rounds": "--topology ring:4 --max-rounds 5",
    "branch": "--algorithm coin-flip --topology ring:3 --branch 01100",
    "program": f"--topology ring:3 {ALGORITHM_1}",
    "helper": f'{HELPER} --inputs \'[{{"basis":"X"}},null]\'',
    "fine-angle": "--topology ring:3 --angle-bits 40 --bound 6",
    "distance": "--topology ring:4 --link-km 500 --fault qubit-loss:db-per-km=0.0001",
    "decay": "--topology ring:3 --fault delay:ms=5 --fault decay:t2=300,t1=900",
    "local-noise": "--algorithm coin-flip --fault gate-noise:p=0.2 --fault readout:p=0.4",
    "qubit-rate": "--topology ring:3 --fault qubit-rate:hz=1000 --fault decay:t2=500",
    "two-way": "--topology directed-ring:4 --two-way",
}
COMMANDS = {
    **{f"run-{name}": f"run {flags} --in-process --seed 7" for name, flags in RUNS.items()},
    "tcp-quantum-1": "run --topology ring:4 --fault phase-flip:p=0.1 --fault drop:p=0.1 --seed 2",
    "tcp-quantum-2": "run --algorithm quantum-2 --topology directed-ring:4 --tls --seed 3",
    "tcp-program": f"run {TELEPORTATION} --seed 4",
    "sweep": "sweep --topology ring:3 --runs 40 --seed 1"
    " --vary phase-flip.p=0,0.3 --vary algorithm=quantum-1,quantum-2",
    "sweep-noise": "sweep --topology ring:3 --runs 30 --seed 1 --fault depolarize:p=0.05"
    " --vary bit-flip.p=0,0.2 --vary qubit-loss.p=0,0.2",
    "sweep-program": f"sweep {TELEPORTATION} --fault bit-flip:p=0.5 --runs 4 --seed 1",
    "sweep-exact": "sweep --exact --topology path:2 --seed 1 --vary phase-flip.p=1e-12,0.1",
    "sweep-fault-kind": "sweep --topology ring:4 --runs 5 --seed 1 --vary delay.ms=1,2"
    " --fault delay:ms=10,link=0-1 --fault delay:ms=100,link=2-3",
    "verify-exact": "verify --topology ring:3",
    "verify-coin-flip": "verify --topology ring:3 --algorithm coin-flip",
    "verify-noise": "verify --topology ring:2 --algorithm quantum-2 --fault phase-flip:p=0.1",
    "verify-all-graphs": "verify --all-graphs 3 --algorithm coin-flip",
    "verify-directed": "verify --topology random-directed:3 --algorithm quantum-2 --seed 5",
    "verify-program": f"verify {TELEPORTATION}",
    "verify-helper": f'verify {HELPER} --inputs \'[{{"basis":"X"}},null]\'',
    "verify-angle-bits": "verify --topology ring:3 --angle-bits 4",
    "verify-phase-flip": "verify --topology ring:3 --fault phase-flip:p=0.01",
    "verify-decay": "verify --topology path:2 --algorithm quantum-2 --link-km 200"
    " --fault decay:t2=50",
    "verify-max-faults": "verify --topology path:2 --fault depolarize:p=0.01 --max-faults 1",
    "topology-file": "topology stored/links.csv --format csv --columns left,right",
    "topology": "topology random:8 --ports shuffled --seed 6",
    "topology-in-parts": "topology [[0,1],[2,3]]",
    "bad-value": "run --topology ring:0",
    "bad-flag": "run --no-such-flag",
    "memory-limit": "run --topology complete:24 --memory-limit 1 --in-process --seed 1",
    "branch-limit": "verify --topology ring:4 --max-branches 10",
}

DASHBOARD = "run --topology ring:3 --seed 1 --outcomes prefer-zero --dashboard 127.0.0.1:0"
AT_REST = {"settled": True, "playing": False}
# `until` is what the status must come to afterwards, which shows that the action took effect.
REQUESTS: list[dict[str, Any]] = [
    {"route": "GET /", "token": "none", "until": AT_REST},
    {"route": "GET /api/status", "token": "none"},
    {"route": "GET /api/status", "token": "watch"},
    {"route": "POST /api/play", "token": "watch"},
    {"route": "POST /api/speed", "body": {"speed": 0}},
    {"route": "POST /api/speed", "body": {"speed": 0.25}, "until": {"speed": 0.25}},
    {"route": "POST /api/fault", "body": {"fault": "delay:ms=1,link=0-1"}},
    {"route": "POST /api/fault", "body": {"fault": "delay:ms=1,link=1-2"}},
    {"route": "POST /api/fault", "body": {"fault": "pause:party=0,round=9,ms=1"}},
    {"route": "POST /api/step", "until": {"round": 1, **AT_REST}},
    {"route": "POST /api/step", "body": {"by": "round"}, "until": {"round": 2, **AT_REST}},
    {"route": "POST /api/heal", "body": {"id": 0}},
    {"route": "POST /api/heal", "body": {"link": "1-2"}},
    {"route": "POST /api/heal", "until": {"faults": []}},
    {"route": "POST /api/step", "body": {"by": "subroutine"}, "until": {"round": 4, **AT_REST}},
    {"route": "POST /api/step", "body": {"by": "moment"}, "until": {"round": 4, "stop": 1}},
    {"route": "POST /api/step", "body": {"by": "phase"}, "until": {"round": 6, **AT_REST}},
    {"route": "POST /api/play", "until": {"playing": True}},
    {"route": "POST /api/pause", "until": {"playing": False}},
    {"route": "POST /api/speed", "body": {"speed": 1000}},
    {"route": "POST /api/play", "until": {"over": True}},
    {"route": "GET /api/events?run=1&from=0&version=0", "token": "watch"},
    {
        "route": "POST /api/run",
        "body": {
            "topology": "path:2",
            "algorithm": "quantum-2",
            "seed": "2",
            "outcomes": "random",
            "bound": "3",
        },
        "until": {"run": 2, "settled": True},
    },
    {"route": "POST /api/play", "until": {"over": True}},
    {"route": "GET /api/events?run=2&from=0&version=0"},
]

CLASS = "class --listen 127.0.0.1:0 --no-open"
# The value "$code" stands for the class's join code, and the token "phone" for a phone's key.
CLASS_REQUESTS: list[dict[str, Any]] = [
    {"route": "GET /api/lesson"},
    {"route": "POST /api/class/stand-in", "token": "watch"},
    {"route": "POST /api/class/stand-in"},
    {"route": "POST /api/class/door", "body": {"open": True}},
    {"route": "POST /api/class/address", "body": {"address": "192.0.2.1"}},
    {"route": "POST /api/class/remove", "body": {"id": 99}},
    {"route": "POST /api/class/scene", "body": {"id": "no such scene"}},
    {"route": "POST /api/class/measure", "body": {"on": False}},
    {
        "route": "POST /api/phone/join",
        "token": "none",
        "body": {"code": "$code", "nickname": "Ada"},
    },
    {"route": "GET /api/phone/state?seen=", "token": "phone"},
    {"route": "POST /api/phone/measure", "token": "phone"},
    {
        "route": "POST /api/class/start",
        "body": {"shape": "path", "algorithm": "quantum-2", "seed": "1", "outcomes": "random"},
        "until": {"run": 1, "settled": True},
    },
    {"route": "POST /api/speed", "body": {"speed": 1000}},
    {"route": "POST /api/play", "until": {"over": True}},
    {"route": "GET /api/phone/state?seen=", "token": "phone"},
]

# The sweep that wrote `sweep.json` and `sweep.csv` in `stored`.
STORED_SWEEP = "sweep physical.yaml --runs 50 --vary decay.t2=10,400"


@contextmanager
def started(
    words: Sequence[str | Path], folder: Path | None = None, variables: Mapping[str, str] = {}
) -> Iterator["subprocess.Popen[str]"]:
    """A process that is killed with its children at the deadline, which ends every wait for it."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("QLE_")}
    with subprocess.Popen(
        words,
        cwd=folder,
        env={**inherited, **variables},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
    ) as process:

        def kill() -> None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        deadline = threading.Timer(DEADLINE_S, kill)
        deadline.start()
        try:
            yield process
        finally:
            deadline.cancel()
            if process.poll() is None:
                kill()


def finish(
    words: Sequence[str | Path], folder: Path | None = None, variables: Mapping[str, str] = {}
) -> "subprocess.CompletedProcess[str]":
    with started(words, folder, variables) as process:
        output, errors = process.communicate(timeout=DEADLINE_S)
    return subprocess.CompletedProcess(words, process.returncode, output, errors)


def outcome(binary: Path, folder: Path, command: str) -> dict[str, Any]:
    done = finish([binary, *shlex.split(command), "--json"], folder)
    # pytest shows this when a comparison fails.
    print(done.stderr, end="", file=sys.stderr)
    report = json.loads(done.stdout or "null")
    return {"command": shlex.join(shlex.split(command)), "exit": done.returncode, "report": report}


def network(binary: Path, file: Path) -> Any:
    """A file's seats, labels, positions and ports, as the first line of a trace gives them."""
    with tempfile.TemporaryDirectory() as scratch:
        trace = Path(scratch, "run.jsonl")
        flags = ["--in-process", "--seed=1", "--max-rounds=1", f"--trace={trace}"]
        done = finish([binary, "run", file.name, *flags], file.parent)
        if done.returncode not in (0, 1) or "note:" in done.stderr:
            raise RuntimeError(f"{file.name} does not open as it is: {done.stderr}")
        header = json.loads(trace.read_text(encoding="utf-8").splitlines()[0])
    return {key: header[key] for key in ("parties", "directed", "labels", "positions", "links")}


def flags_in(help_: str) -> dict[str, Any]:
    """The flags and arguments of one --help."""
    arities = {"": "none", " <": "one", " [<": "optional", "[=<": "optional, after ="}
    usage = re.findall(r"^Usage: (.*)", help_, re.MULTILINE)[0]
    flags: dict[str, Any] = {}
    for entry in re.split(r"^(?=  -\w, --|      --)", help_, flags=re.MULTILINE)[1:]:
        short, name, value = re.findall(r"(?:(-\w), )?(--[\w-]+)( <| \[<|\[=<)?", entry)[0]
        variable = re.search(r"\[env:\s+(\w+)", entry)
        flag = {"values": arities[value], **({"variable": variable[1]} if variable else {})}
        flags |= dict.fromkeys(filter(None, [short, name]), flag)
    arguments = re.findall(r"^  ([<\[])[A-Z]", help_, re.MULTILINE)
    return {
        "flags": flags,
        "required": re.findall(r"--[\w-]+", usage),
        "arguments": ["required" if bracket == "<" else "optional" for bracket in arguments],
    }


def command_line(binary: Path, words: Sequence[str] = ()) -> dict[str, Any]:
    done = finish([binary, *words, "--help"])
    done.check_returncode()
    commands = {" ".join(["qle", *words]): flags_in(done.stdout)}
    listed = done.stdout.partition("\nCommands:\n")[2].partition("\n\n")[0]
    for name in re.findall(r"^  (?!help\b)(\S+)", listed, re.MULTILINE):
        commands |= command_line(binary, [*words, name])
    return commands


def keys_of(value: Any, path: str = "") -> set[str]:
    """The path and type of every value. Lines of a trace are told apart by `type`."""
    if isinstance(value, dict):
        path += f"({value['type']})" if "type" in value else ""
        return {key for name, inner in value.items() for key in keys_of(inner, f"{path}.{name}")}
    if isinstance(value, list):
        return {f"{path}: list"}.union(*(keys_of(inner, f"{path}[]") for inner in value))
    return {f"{path}: {'null' if value is None else type(value).__name__}"}


class Dashboard:
    def __init__(self, process: "subprocess.Popen[str]"):
        assert process.stderr
        links = (urlsplit(line.split()[-1]) for line in process.stderr if "?token=" in line)
        steer, watch = next(links), next(links)
        self.address = steer.netloc
        self.tokens = {
            "steer": parse_qs(steer.query)["token"][0],
            "watch": parse_qs(watch.query)["token"][0],
        }

    def call(self, route: str, body: Any = None, token: str = "steer") -> tuple[int, str, Any]:
        method, path = route.split()
        headers = {} if token == "none" else {"Authorization": f"Bearer {self.tokens[token]}"}
        connection = HTTPConnection(self.address, timeout=DEADLINE_S)
        try:
            connection.request(method, path, None if body is None else json.dumps(body), headers)
            response = connection.getresponse()
            kind, content = response.headers.get_content_type(), response.read()
        finally:
            connection.close()
        return response.status, kind, json.loads(content) if kind == "application/json" else {}

    def wait_until(self, wanted: Mapping[str, Any]) -> None:
        # Half of the process's own time, so that the failure can still say what was missed.
        deadline, seen = time.monotonic() + DEADLINE_S / 2, "run=0&from=0&version=0"
        while True:
            news = self.call(f"GET /api/events?{seen}")[2]
            status = news["status"]
            if all(status[key] == value for key, value in wanted.items()):
                return
            if time.monotonic() > deadline:
                raise TimeoutError(f"the status did not come to {wanted}: {status}")
            seen = f"run={status['run']}&from={news['next']}&version={status['version']}"


def answers(binary: Path, command: str, requests: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    records = []
    with started([binary, *shlex.split(command)]) as process:
        dashboard = Dashboard(process)
        for request in requests:
            token, sent = request.get("token", "steer"), request.get("body")
            if sent and sent.get("code") == "$code":
                sent = {**sent, "code": dashboard.call("GET /api/status")[2]["class"]["code"]}
            code, kind, body = dashboard.call(request["route"], sent, token)
            if "key" in body:
                dashboard.tokens["phone"] = body["key"]
            records.append({**request, "code": code, "type": kind, "keys": sorted(keys_of(body))})
            if "until" in request:
                dashboard.wait_until(request["until"])
    return records


def python_interface() -> dict[str, Any]:
    """Every public name of the `qle` package on `sys.path`, with its parameters or members."""

    def describe(value: Any) -> dict[str, Any]:
        if inspect.isfunction(value):
            return {
                "parameters": [
                    {
                        "name": each.name,
                        "kind": each.kind.name,
                        "default": None if each.default is each.empty else repr(each.default),
                    }
                    for each in inspect.signature(value).parameters.values()
                ]
            }
        if inspect.isclass(value) and value.__module__.startswith("qle"):
            public = (name for name in vars(value) if name == "__init__" or name[0] != "_")
            return {
                "bases": dict.fromkeys((base.__name__ for base in value.__mro__[1:]), True),
                "members": {name: describe(getattr(value, name)) for name in public},
            }
        return {}

    package = import_module("qle")
    names = [*package.__all__, *import_module("qle.commands").__all__]
    return {name: describe(getattr(package, name)) for name in sorted(names)}


def main(binary: Path, folder: Path) -> None:
    def write(name: str, value: Any) -> None:
        text = json.dumps(value, indent=1, ensure_ascii=False) + "\n"
        (folder / name).write_text(text, encoding="utf-8")

    if (folder / "reports").exists():
        sys.exit(f"{folder} is pinned already, and a pin is never written again")
    files = sorted((folder / "stored").iterdir())
    files = [file for file in files if file.suffix in (".yaml", ".graphml", ".dot")]
    write("networks.json", {file.name: network(binary, file) for file in files})
    write("flags.json", command_line(binary))
    requests = answers(binary, DASHBOARD, REQUESTS)
    write("dashboard.json", {"command": DASHBOARD, "requests": requests})
    write("class.json", {"command": CLASS, "requests": answers(binary, CLASS, CLASS_REQUESTS)})
    write("sweep.json", {"command": STORED_SWEEP})
    write("python.json", python_interface())
    (folder / "reports").mkdir()
    for name, command in COMMANDS.items():
        record = outcome(binary, folder, command)
        write(f"reports/{name}.json", record)
        print(f"exit {record['exit']}  {name}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
