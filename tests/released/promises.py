"""Finds the releases, and reports what the current code has removed or changed since each."""

import json
import re
from itertools import chain
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
RELEASES = sorted(path for path in HERE.iterdir() if re.fullmatch("[0-9a-f]{7,40}", path.name))
FIRST = ["58395a5"]


def each(pattern, missing_in=()):
    """Runs a test for every such `file` of every release.

    A release with none is an error, unless `missing_in` names it as older than the feature.
    """
    files = []
    for release in (release for release in RELEASES if release.name not in missing_in):
        found = sorted(release.glob(pattern))
        assert found, f"{release.name} has no {pattern}"
        files += found
    assert files, "there is no release"
    return pytest.mark.parametrize("file", files, ids=lambda file: str(file.relative_to(HERE)))


def load(file):
    return json.loads(file.read_text(encoding="utf-8"))


def still_given(old, new):
    return new != ""


def same_but_for_the_branch(old, new):
    return re.sub(" --branch [01]+", "", old) == re.sub(" --branch [01]+", "", new)


# By whole path, so that a program's own output with such a key is still compared in full.
# `failure.probability` is not here: another branch must be as likely as the released one.
LEEWAY = {
    r"\.runtime\..*": lambda old, new: True,
    r"\.reason": still_given,
    r"(\.rows\[\d+\])?\.failure\.(verdict|reason|branch)": still_given,
    r"(\.rows\[\d+\])?\.counterexample": same_but_for_the_branch,
}


def differences(old, new, leeway=None, path=""):
    """What `new` has lost or changed of `old`. It may have more keys."""
    rules = (rule for pattern, rule in (leeway or {}).items() if re.fullmatch(pattern, path))
    rule = next(rules, None)
    if type(old) is type(new):
        if isinstance(old, dict) and not rule:
            lost = [f"{path}.{key} is lost" for key in old if key not in new]
            kept = (key for key in old if key in new)
            inner = (differences(old[key], new[key], leeway, f"{path}.{key}") for key in kept)
            return [*lost, *chain(*inner)]
        if isinstance(old, list) and len(old) == len(new):
            pairs = enumerate(zip(old, new, strict=True))
            return [*chain(*(differences(*pair, leeway, f"{path}[{at}]") for at, pair in pairs))]
        if old == new or (rule and rule(old, new)):
            return []
    return [f"{path} was {json.dumps(old)}, and is {json.dumps(new)}"]


def report_differences(old, new):
    return differences(old, new, LEEWAY)


def command_differences(old, new):
    """A command may gain flags and optional arguments, and may require less."""
    found = differences(old["flags"], new["flags"])
    found += [f"{flag} is now required" for flag in new["required"] if flag not in old["required"]]
    was, now = old["arguments"], new["arguments"]
    if len(now) < len(was) or now.count("required") > was.count("required"):
        found.append(f"the arguments were {was}, and are {now}")
    return found


def interface_differences(old, new):
    """What a Python interface has lost. A function may gain parameters that have defaults."""

    def only_gained(was, now):
        kept = [each for each in now if each in was]
        gained = [each for each in now if each not in was]
        positional = [each for each in was if each["kind"].startswith("POSITIONAL")]
        optional = all(each["default"] or each["kind"].startswith("VAR") for each in gained)
        return kept == was and now[: len(positional)] == positional and optional

    return differences(old, new, {r".*\.parameters": only_gained})
