"""Random choices that seeds repeat and `verify` follows, and those that they cannot."""

import subprocess
import sys

import pytest

ONE = "--topology path:1"
IMPORT, PARTY = "from qle import Party\n", "p = Party()\n"
NUMPY = "import numpy as np\n"
WARNING = "the seed will not repeat the run"

# Each has its imports, a statement that sets it up, and one that draws.
UNSEEDED = [
    ("import random\n", "", "random.random()"),
    ("from random import random, seed\n", "seed(1); seed()", "random()"),
    ("import random\n", "", "random.seed(random.randrange(9))"),
    ("import random\n", "own = random.Random()", "own.gauss(0, 1)"),
    ("import random\n", "", "random.Random().choice('ab')"),
    ("import random\n", "", "random.SystemRandom().random()"),
    ("import secrets\n", "", "secrets.randbelow(2)"),
    ("from os import urandom as read\n", "", "read(1)"),
    ("import uuid\n", "", "uuid.uuid4()"),
    (NUMPY, "", "np.random.rand()"),
    (NUMPY, "", "np.random.seed(np.random.randint(9))"),
    (NUMPY, "np.random.seed(1)", "np.random.seed(); np.random.rand()"),
    (NUMPY, "own = np.random.default_rng()", "own.integers(2)"),
    ("from numpy.random import default_rng\n", "", "default_rng().spawn(1)[0].random()"),
    (NUMPY, "own = np.random.RandomState()", "own.rand()"),
    (NUMPY, "", "np.random.default_rng(np.random.SeedSequence()).random()"),
]
SEEDED = [
    ("import os, random, secrets, uuid, numpy.random, scipy.stats, networkx\n", "", "pass"),
    ("import random\n", "random.seed(1)", "random.random()"),
    ("import random\n", "random.seed('a'); random.sample(range(9999), 3000)", "random.random()"),
    ("from random import random, seed\n", "seed(2**70)", "random()"),
    ("import copy, random\n", "own = copy.deepcopy(random.Random(1))", "own.random()"),
    ("import tempfile\n", "tempfile.TemporaryDirectory().cleanup()", "tempfile.mkdtemp(dir='.')"),
    (NUMPY, "np.random.seed(1); np.random.rand()", "np.random.rand()"),
    (NUMPY, "own = np.random.RandomState(1)", "own.rand()"),
    (NUMPY, "unused = np.random.default_rng(); own = np.random.default_rng(1)", "own.random()"),
    (NUMPY + "import copy\n", "own = copy.deepcopy(np.random.default_rng(1))", "own.random()"),
    (NUMPY, "own = np.random.Generator(np.random.PCG64(1).jumped())", "own.random()"),
]


def programs(imports, setup, draw):
    """The helper is imported first, between the others and the setup, and last."""
    end = f"if p.coin():\n    {draw}\np.done()"
    yield f"{IMPORT}{PARTY}{imports}{setup}\n{end}"
    yield f"{imports}{IMPORT}{setup}\n{PARTY}{end}"
    yield f"{imports}{setup}\n{IMPORT}{PARTY}{end}"


@pytest.mark.parametrize("parts", UNSEEDED, ids=lambda parts: "; ".join(parts[1:]))
def test_verify_stops_at_unseeded_randomness_on_any_branch(launch, parts):
    for source in programs(*parts):
        done = launch(f"verify {ONE}", source)
        assert (done.returncode, done.stdout) == (3, ""), source
        assert "verify cannot follow" in done.stderr and "party.chance(p)" in done.stderr


@pytest.mark.parametrize("parts", SEEDED, ids=lambda parts: "; ".join(parts[1:]))
def test_a_fixed_seed_and_a_mere_import_are_fine(launch, parts):
    for source in programs(*parts):
        done = launch(f"verify {ONE}", source)
        assert (done.returncode, done.stderr) == (0, ""), source


@pytest.mark.parametrize(
    "source",
    [
        f"import random\nrandom.random()\n{IMPORT}",
        f"{NUMPY}np.random.rand()\n{IMPORT}",
        f"{IMPORT}import os\nos.urandom(1)\n",
        f"{IMPORT}from random import *\ns = getstate(); seed(1); setstate(s); random()\n",
        f"{IMPORT}from numpy.random import *\ns = get_state(); seed(1); set_state(s); rand()\n",
    ],
)
def test_a_draw_before_the_party_is_made_counts_too(launch, source):
    assert "verify cannot follow" in launch(f"verify {ONE}", f"{source}{PARTY}p.done()").stderr


@pytest.mark.parametrize(("name", "cause"), [("early_random", "urandom"), ("clock_seed", "line 8")])
def test_an_early_draw_and_a_seed_from_the_clock_are_refused(launch, case, name, cause):
    done = launch("verify path:2 --inputs 1,0", case(name))
    assert (done.returncode, done.stdout) == (3, "")
    assert cause in done.stderr and "party.chance(p)" in done.stderr


@pytest.mark.parametrize(
    "statement",
    [
        "import secrets; secrets.randbelow(20)",
        "import random; random.random(); random.seed(1)",
        "from time import time_ns; time_ns()",
        "import time; time.strftime('%S')",
        "from datetime import datetime; datetime.now()",
        "import datetime; datetime.date.today()",
        "import os; os.getpid()",
        "open('/dev/urandom', 'rb').read(1)",
    ],
)
def test_verify_refuses_what_differs_between_starts_before_and_after_the_import(launch, statement):
    for source in (f"{statement}\n{IMPORT}", f"{IMPORT}{statement}\n"):
        done = launch(f"verify {ONE}", f"{source}{PARTY}p.done()")
        assert done.returncode == 3 and "verify cannot follow" in done.stderr, source


def test_a_library_may_read_the_clock_and_a_program_may_format_a_date(launch):
    head = "import datetime, logging, time\nlogging.warning('hello')\ntime.sleep(0)\n"
    head += "time.strftime('%Y', time.gmtime(0)); datetime.datetime(2000, 1, 1).isoformat()\n"
    assert launch(f"verify {ONE}", f"{head}{IMPORT}{PARTY}p.done(leader=True)").report["exact"]


def test_a_wrapper_cannot_hide_a_program_from_the_watch(binary, folder, case):
    def verify(wrapper, source):
        (folder / "mine.py").write_text(source)
        words = [binary, "verify", "path:1", "--program", f"{wrapper} mine.py"]
        return subprocess.run(words, cwd=folder, capture_output=True, timeout=60, check=False)

    replaced = f"env PYTHONPATH=lib {sys.executable}"
    assert verify(replaced, case("nothing")).returncode == 0
    assert (
        b"the clock"
        in verify(replaced, f"from time import time\n{IMPORT}time(); Party().done()").stderr
    )
    assert b"move `import qle` first" in verify(replaced, case("early_random")).stderr
    assert b"hash seed" in verify(f"{sys.executable} -E", case("nothing")).stderr


def test_the_users_own_sitecustomize_still_runs(launch, folder, monkeypatch):
    (folder / "lib").mkdir()
    (folder / "lib/sitecustomize.py").write_text("import builtins\nbuiltins.SEVEN = 7")
    monkeypatch.setenv("PYTHONPATH", str(folder / "lib"))
    assert distribution(launch, "SEVEN") == {7: 1}


@pytest.mark.parametrize("users_seed", ["random", "7"])
def test_every_copy_has_the_same_hash_seed(launch, case, monkeypatch, users_seed):
    monkeypatch.setenv("PYTHONHASHSEED", users_seed)
    source = f"{IMPORT}Party().done(output=hash('text'))"
    over_tcp = [seat["output"] for seat in launch("run path:2", source).report["outputs"]]
    assert over_tcp[0] == over_tcp[1]
    assert launch("verify path:2", source).report["outputs"][0]["outputs"] == over_tcp
    [row] = launch("sweep path:2 --runs 5", source).report["rows"]
    assert row["outputs"] == [{"outputs": over_tcp, "probability": 1}]
    assert launch("run ring:8 --check agree", case("set_order")).returncode == 0


def test_a_generator_that_a_library_keeps_counts_once_it_is_drawn_from(launch, folder):
    (folder / "site-packages").mkdir()
    (folder / "site-packages/dice.py").write_text(f"{NUMPY}own = np.random.default_rng()")
    head = f"{IMPORT}import sys\nsys.path.append('site-packages')\nimport dice\n{PARTY}"
    assert launch(f"verify {ONE}", f"{head}p.done()").returncode == 0
    assert launch(f"verify {ONE}", f"{head}dice.own.random(); p.done()").returncode == 3


@pytest.mark.parametrize("name", ["own_random", "rare_random"])
def test_a_program_that_sometimes_fails_is_never_proved(launch, case, name):
    for command in ("verify", "sweep --exact"):
        done = launch(f"{command} --topology path:2 --inputs 1,0", case(name))
        assert done.returncode == 3 and "`random`" in done.stderr


@pytest.mark.parametrize("command", ["run", "run --in-process", "sweep --runs 3 --vary bound=2,3"])
def test_runs_warn_once(launch, case, command):
    done = launch(f"{command} --topology path:2", case("own_random"))
    assert done.report and done.stderr.count(WARNING) == 1


def distribution(launch, expression, flags=""):
    source = f"from fractions import Fraction\n{IMPORT}{PARTY}p.done(output={expression})"
    shares = launch(f"verify {ONE} {flags}", source).report["outputs"]
    return {share["outputs"][0]: share["probability"] for share in shares}


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("p.chance(0.1)", {True: 0.1, False: 0.9}),
        ("p.chance(1e-300)", {True: 1e-300, False: 1}),
        ("p.chance(1 - Fraction(1, 10**30))", {True: 1, False: 1e-30}),
        ("p.chance(0) or not p.chance(1)", {False: 1}),
        ("p.randrange(1)", {0: 1}),
        ("p.randrange(6)", dict.fromkeys(range(6), 0.166666666667)),
        ("p.choice('abcab')", {"a": 0.4, "b": 0.4, "c": 0.2}),
    ],
)
def test_verify_follows_every_choice(launch, expression, expected):
    assert distribution(launch, expression) == expected


def test_no_noise_acts_on_a_choice(launch):
    noise = "--fault readout:p=0.3 --fault gate-noise:p=0.3"
    assert distribution(launch, "p.chance(0.25)", noise) == {True: 0.25, False: 0.75}
    assert distribution(launch, "p.coin()", "--fault readout:p0=0.01,p1=0.1") == {0: 0.5, 1: 0.5}


@pytest.mark.parametrize(("policy", "bit"), [("prefer-zero", 0), ("prefer-one", 1)])
def test_outcomes_steer_a_coin(launch, case, policy, bit):
    outputs = launch(f"run ring:8 --outcomes {policy}", case("fair_coin")).report["outputs"]
    assert [seat["output"] for seat in outputs] == [bit] * 8


def test_a_seed_repeats_the_choices_and_they_shift_no_measurement(launch, folder):
    def outputs(draw, flags):
        body = f"p.done(output=[{draw}, [p.measure(p.qubit(), basis='X') for _ in range(20)]])"
        done = launch(f"run --topology ring:3 {flags}", IMPORT + PARTY + body)
        assert done.stderr == ""
        return list(zip(*(seat["output"] for seat in done.report["outputs"]), strict=True))

    numbers, coins = outputs("p.randrange(10**30)", "--seed 1")
    assert len(set(numbers)) == 3 and all(10**20 < number < 10**30 for number in numbers)
    assert outputs("p.randrange(10**30)", "--seed 1 --in-process --trace t") == [numbers, coins]
    assert outputs("p.randrange(10**30)", "--seed 2")[0] != numbers
    assert outputs("p.chance(0.5)", "--seed 1")[1] == outputs("0", "--seed 1")[1]


def test_a_failing_choice_replays(launch):
    source = f"{IMPORT}{PARTY}p.done(leader=p.randrange(5) != 3 or p.chance(0.999))"
    failure = launch(f"verify {ONE}", source).report["failure"]
    assert failure["probability"] == 0.0002
    assert (
        launch(f"run {ONE} --branch {failure['branch']}", source).report["verdict"] == "no-leader"
    )
