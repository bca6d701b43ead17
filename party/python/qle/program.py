"""Write one party's program for qle. This file needs nothing but Python 3.9.

Measurements and rounds wait for an answer. Every other operation is queued, and is sent with the
next measurement or round.
"""

# Every party imports this, so it avoids slow imports: typing, dataclasses and numpy.
from __future__ import annotations

import atexit
import cmath
import gc
import json
import math
import operator
import os
import sys
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

__all__ = [
    "CNOT",
    "CZ",
    "SWAP",
    "TOFFOLI",
    "VERSION",
    "H",
    "Matrix",
    "Message",
    "Party",
    "Qubit",
    "S",
    "T",
    "X",
    "Y",
    "Z",
    "phase",
    "rotation",
    "rx",
    "ry",
    "rz",
]

VERSION = 1

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType, ModuleType
    from typing import Any, NewType, Protocol, TextIO, TypeVar

    Qubit = NewType("Qubit", int)
    _Item = TypeVar("_Item")

    class _Array(Protocol):
        def tolist(self) -> Any: ...
else:
    Qubit = int

Matrix = Sequence[Sequence[complex]]


# Gates


def _permutation(*order: int) -> Matrix:
    return [[int(column == one) for column in range(len(order))] for one in order]


X: Matrix = [[0, 1], [1, 0]]
Y: Matrix = [[0, -1j], [1j, 0]]
Z: Matrix = [[1, 0], [0, -1]]
H: Matrix = [[math.sqrt(0.5), math.sqrt(0.5)], [math.sqrt(0.5), -math.sqrt(0.5)]]
S: Matrix = [[1, 0], [0, 1j]]
T: Matrix = [[1, 0], [0, cmath.exp(0.25j * math.pi)]]
CNOT: Matrix = _permutation(0, 1, 3, 2)
CZ: Matrix = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, -1]]
SWAP: Matrix = _permutation(0, 2, 1, 3)
TOFFOLI: Matrix = _permutation(0, 1, 2, 3, 4, 5, 7, 6)

# Each gate takes its basis's +1 eigenstate to |0>.
_TO_Z: dict[str, Matrix] = {"X": H, "Y": [[row[0], -1j * row[1]] for row in H]}


def rotation(angle: float) -> Matrix:
    """Takes |0> to cos(angle) |0> + sin(angle) |1>. It is ry(2 * angle)."""
    return [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]


def phase(angle: float) -> Matrix:
    """Multiplies |1> by e^(i angle)."""
    return [[1, 0], [0, cmath.exp(1j * angle)]]


def rx(angle: float) -> Matrix:
    """exp(-i angle X / 2)"""
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return [[cos, -1j * sin], [-1j * sin, cos]]


def ry(angle: float) -> Matrix:
    """exp(-i angle Y / 2)"""
    return rotation(angle / 2)


def rz(angle: float) -> Matrix:
    """exp(-i angle Z / 2)"""
    return [[cmath.exp(-0.5j * angle), 0], [0, cmath.exp(0.5j * angle)]]


def _product(a: Matrix, b: Matrix) -> Matrix:
    return [[sum(map(operator.mul, row, column)) for column in zip(*b)] for row in a]


def _gram(a: Matrix) -> Matrix:
    return _product(a, [[entry.conjugate() for entry in column] for column in zip(*a)])


def _distance(a: Matrix, b: Matrix) -> float:
    return max(abs(x - y) for rows in zip(a, b) for x, y in zip(*rows))


@lru_cache(maxsize=256)
def _nearest_unitary(gate: Matrix) -> Matrix:
    """The polar factor, by the Newton-Schulz iteration."""
    if not all(abs(z.real) < 1e100 and abs(z.imag) < 1e100 for row in gate for z in row):
        raise _misuse("the gate is not unitary: an entry is NaN, infinite or huge")
    identity = _permutation(*range(len(gate)))
    error = _distance(_gram(gate), identity)
    if error < 1e-12:
        return gate
    # The iteration converges once no singular value is above 1.
    norm = math.hypot(*(abs(entry) for row in gate for entry in row)) or 1
    unitary: Matrix = [[entry / norm for entry in row] for row in gate]
    for _ in range(100):
        gram = _gram(unitary)
        step = [[(3 * i - g) / 2 for i, g in zip(*rows)] for rows in zip(identity, gram)]
        unitary = _product(step, unitary)
        if _distance(gram, identity) < 1e-12:
            break
    else:
        raise _misuse(f"the gate is not unitary but singular: U U* is {error:.3g} off the identity")
    off = _distance(gate, unitary)
    if off > 1e-4:
        raise _misuse(
            f"the gate is {off:.3g} off the nearest unitary, and may be 0.0001 off at most"
        )
    return unitary


# Misuse errors. The run's reason quotes the start of a program's last line, so each message begins
# with the file and line.


def _caller() -> FrameType:
    frame = sys._getframe()
    while frame.f_globals is globals() and frame.f_back:
        frame = frame.f_back
    return frame


def _place(frame: FrameType, line: int | None = None) -> str:
    return f"{os.path.basename(frame.f_code.co_filename)}, line {line or frame.f_lineno}"


def _misuse(cause: str, kind: type[Exception] = ValueError) -> Exception:
    error = kind(f"{_place(_caller())}: {cause}")
    vars(error)["_has_place"] = True
    return error


def _shown(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 30 else text[:27] + "..."


def _explain_exit(frame: FrameType) -> None:
    """Prints why a program exited without calling `done`. `frame` is where it made its party."""
    import linecache

    error, trace = getattr(sys, "last_value", None), getattr(sys, "last_traceback", None)
    file = frame.f_code.co_filename
    if error is None:
        code = linecache.getline(file, frame.f_lineno).strip()
        print(f"{_place(frame)}: ended without party.done(), after: {code}", file=sys.stderr)
    elif not hasattr(error, "_has_place"):
        line = None
        while trace:
            line = trace.tb_lineno if trace.tb_frame.f_code.co_filename == file else line
            trace = trace.tb_next
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        print(f"{_place(frame, line)}: {cause}", file=sys.stderr)


def _plain(value: Any) -> Any:
    """Converts numpy's arrays and numbers to Python's own lists and numbers."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {k.item() if hasattr(k, "item") else k: _plain(v) for k, v in value.items()}
    return [_plain(item) for item in value] if isinstance(value, (list, tuple)) else value


def _boolean(name: str, value: object) -> bool:
    value = _plain(value)
    if value not in (0, 1):
        hint = "; try: party.measure(q) == [1]" if isinstance(value, list) else ""
        raise _misuse(f"{name} must be True or False, not {_shown(value)}{hint}", TypeError)
    return bool(value)


# Randomness that the seed does not decide. All of it comes from the system, directly or through a
# generator that the system has seeded. Neither `random` nor numpy is imported for this.


class _RandomnessWatch:
    """Detects that a program has used the system's randomness, or a generator seeded from it."""

    def __init__(self) -> None:
        self._found: str | None = None
        # By a generator's id: its name, and a test of whether it has been drawn from.
        self._unseeded: dict[int, tuple[str, Callable[[], bool]]] = {}
        # By the id of a module's own generator: a function that gives the generator the state that
        # it would have in a new process.
        self._renewals: dict[int, Callable[[], None]] = {}
        self._hooks = {"random": self._watch_random, "numpy.random": self._watch_numpy}
        self._system_read = os.urandom
        for name in ("urandom", "getrandom"):
            if hasattr(os, name):
                _replace_everywhere(getattr(os, name), self._watched_read(getattr(os, name)))
        for name in [name for name in self._hooks if name in sys.modules]:
            self._hooks.pop(name)(sys.modules[name])
        sys.meta_path.insert(0, self)

    def check(self) -> str | None:
        """The first unseeded random source that the program has used so far."""
        if self._found is None:
            self._found = next(
                (name for name, used in list(self._unseeded.values()) if used()), None
            )
        return self._found

    def can_renew(self) -> bool:
        """Whether `renew` reaches every generator that the system has seeded."""
        return self.check() is None and self._unseeded.keys() <= self._renewals.keys()

    def renew(self) -> None:
        """Reseeds the system-seeded generators, in a process that has just been forked."""
        for renew in self._renewals.values():
            renew()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        """An import hook that starts watching `random` and `numpy.random` once they are loaded."""
        if name not in self._hooks:
            return None
        from importlib.util import find_spec

        hook = self._hooks.pop(name)
        spec: Any = find_spec(name)
        if spec is None:
            return None
        loader = spec.loader

        class Loader:
            def create_module(self, spec: Any) -> Any:
                return loader.create_module(spec)

            def exec_module(self, module: ModuleType) -> None:
                module.__loader__ = spec.loader = loader
                loader.exec_module(module)
                hook(module)

        spec.loader = Loader()
        return spec

    def _watched_read(self, read: Callable[..., bytes]) -> Callable[..., bytes]:
        def urandom(*args: Any, **keys: Any) -> bytes:
            if not _is_library_at_work():
                self._found = self._found or "`secrets`, `os.urandom` or another system source"
            return read(*args, **keys)

        return urandom

    def _watch_random(self, random: Any) -> None:
        # The states that the system has given. A program may save one, and restore it later.
        fresh: set[int] = set()

        def update(generator: Any, is_unseeded: bool) -> None:
            self._unseeded.pop(id(generator), None)
            if is_unseeded:
                state = random.Random.getstate(generator)
                fresh.add(hash(state))
                self._unseeded[id(generator)] = (
                    "the module `random`",
                    lambda: random.Random.getstate(generator) != state,
                )

        def seed(generator: Any, a: Any = None, *args: Any, **keys: Any) -> None:
            self._check_one(generator)
            plain_seed(generator, a, *args, **keys)
            update(generator, a is None and not _is_in_module("tempfile"))

        def setstate(generator: Any, state: Any) -> None:
            self._check_one(generator)
            plain_setstate(generator, state)
            update(generator, hash(random.Random.getstate(generator)) in fresh)

        plain_seed, plain_setstate = random.Random.seed, random.Random.setstate
        random.Random.seed, random.Random.setstate = seed, setstate
        _replace_everywhere(random.seed, random._inst.seed)
        _replace_everywhere(random.setstate, random._inst.setstate)
        names = getattr(getattr(sys.modules.get("tempfile"), "_name_sequence", None), "_rng", None)
        for generator in _instances(random.Random):
            if not isinstance(generator, random.SystemRandom) and generator is not names:
                *words, position = random.Random.getstate(generator)[1]
                is_unseeded = not _has_short_seed(words)
                update(generator, is_unseeded)
                if is_unseeded and position != len(words):
                    self._found = "the module `random`"
        shared, state = random._inst, random.getstate()

        def renew() -> None:
            # Python reseeds this generator after a fork, even if a library had given it a fixed
            # seed.
            if id(shared) in self._unseeded:
                update(shared, True)
            else:
                plain_setstate(shared, state)

        self._renewals[id(shared)] = renew

    def _watch_numpy(self, random: Any) -> None:
        name, shared = "`numpy.random`", random.mtrand._rand._bit_generator

        def watch(generator: Any, entropy: int, is_from_import: bool = False) -> None:
            first: list[Any] = []

            def used() -> bool:
                seeds = generator._seed_seq
                if getattr(seeds, "entropy", None) != entropy:
                    # It has been given a seed of its own, as in RandomState(1).
                    del self._unseeded[id(generator)]
                    return False
                if not first:
                    first.append(type(generator)(seeds).state)
                now = generator.state
                # A different increment means that the state was assigned, as `jumped` does.
                is_same_stream = now["state"].get("inc") == first[0]["state"].get("inc")
                has_drawn = is_same_stream and not _same_state(now, first[0])
                is_used = bool(has_drawn or seeds.n_children_spawned)
                if is_used and is_from_import and not is_kept(generator):
                    # Only the import has drawn from it, as scipy's does for its documentation.
                    del self._unseeded[id(generator)]
                    return False
                return is_used

            self._unseeded[id(generator)] = (name, used)

        def is_kept(generator: Any) -> bool:
            gc.collect()
            owners = (random.Generator, random.RandomState, dict, list)
            return any(isinstance(owner, owners) for owner in gc.get_referrers(generator))

        def is_being_made(generator: Any) -> bool:
            # A fully constructed MT19937 can lack seeds too. The state of any other kind of
            # generator must not be read this early.
            is_legacy = isinstance(generator, random.MT19937)
            return generator._seed_seq is None and not (
                is_legacy and generator.state["state"]["key"].any()
            )

        def randbits(bits: int) -> int:
            entropy = int.from_bytes(self._system_read(bits // 8), "big")
            generator = next(filter(is_being_made, _instances(random.BitGenerator)), None)
            if generator is not None:
                watch(generator, entropy, _is_library_at_work())
            elif not _is_library_at_work():
                self._found = self._found or name
            return entropy

        def watched(change: Callable[..., None]) -> Callable[..., None]:
            def call(*args: Any, **keys: Any) -> None:
                self._check_one(shared)
                change(*args, **keys)
                self._unseeded.pop(id(shared), None)
                # A program may save the system's state, and restore it later.
                if fresh and _same_state(shared.state, fresh):
                    self._unseeded[id(shared)] = (
                        name,
                        lambda: not _same_state(shared.state, fresh),
                    )

            return call

        for generator in _instances(random.BitGenerator):
            entropy = getattr(generator._seed_seq, "entropy", None)
            # The system gives 128 bits. If the seeding was not observed, a seed this long is
            # assumed to come from the system.
            if isinstance(entropy, int) and entropy >= 2**96:
                watch(generator, entropy)
        fresh = shared.state if id(shared) in self._unseeded else None
        random.bit_generator.randbits = randbits
        for change in (random.seed, random.set_state):
            _replace_everywhere(change, watched(change))

        def renew() -> None:
            nonlocal fresh
            if fresh:
                entropy = int.from_bytes(self._system_read(16), "big")
                shared.__init__(entropy)
                watch(shared, entropy)
                fresh = shared.state

        self._renewals[id(shared)] = renew

    def _check_one(self, generator: object) -> None:
        """Checks whether a generator has been used, before its state is replaced."""
        name, used = self._unseeded.get(id(generator), (None, bool))
        self._found = self._found or (name if used() else None)


def _instances(kind: type) -> Iterable[Any]:
    """The objects of a class, the youngest first."""
    for generation in range(3):
        # Free the list of all objects at once, because a tuple that is being built may have only
        # one owner.
        found = [each for each in gc.get_objects(generation) if issubclass(type(each), kind)]
        yield from reversed(found)


def _replace_everywhere(old: object, new: object) -> None:
    """Replaces a function in every module, also where `from … import` has copied it."""
    for names in gc.get_referrers(old):
        if type(names) is dict and "__name__" in names:
            names.update({name: new for name, value in names.items() if value is old})


def _is_in_module(name: str) -> bool:
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__") != name:
        frame = frame.f_back
    return frame is not None


def _is_library(file: str) -> bool:
    """Whether a file is Python's own, or that of an installed package."""
    is_installed = "site-packages" in file or "dist-packages" in file
    return is_installed or file.startswith(("<frozen", os.path.dirname(os.__file__)))


def _is_library_at_work() -> bool:
    """Whether a library is being imported, and the program's own code has no part in this call."""
    frame: FrameType | None = _caller()
    while frame:
        file = frame.f_code.co_filename
        if file.startswith("<frozen importlib"):
            return True
        if not _is_library(file):
            return False
        frame = frame.f_back
    return False


def _same_state(one: Any, other: Any) -> bool:
    if isinstance(one, dict):
        return all(_same_state(one[key], other[key]) for key in one)
    return bool(one.tobytes() == other.tobytes() if hasattr(one, "tobytes") else one == other)


def _has_short_seed(words: list[int]) -> bool:
    """Whether a Mersenne Twister's state comes from a short seed, and so not from the system.

    This is for a generator whose seeding was not observed. Seeding mixes a key into the state in
    two passes, and repeats the key until it covers all 624 words. This function undoes the mixing.
    The system's key has 624 words, so a shorter key is recognised by its repetition.
    """

    def mix(word: int, factor: int) -> int:
        return (word ^ word >> 30) * factor & 0xFFFFFFFF

    base = [19650218]
    for i in range(1, 624):
        base.append(mix(base[-1], 1812433253) + i & 0xFFFFFFFF)
    # Seeding sets the first word to 2^31. Each 624 draws then twist all of them.
    for _ in range(200):
        once = [(words[i] + i & 0xFFFFFFFF) ^ mix(words[i - 1], 1566083941) for i in range(624)]
        key = {once[i] - (base[i] ^ mix(once[i - 1], 1664525)) & 0xFFFFFFFF for i in range(4, 624)}
        if len(key) < 500 or words[0] == 2**31:
            return len(key) < 500
        words = _untwisted(words)
    return False


def _untwisted(words: list[int]) -> list[int]:
    """A Mersenne Twister's state before its last twist."""
    words = words.copy()

    def joined(i: int) -> int:
        """The high bit of the old word i, and the low bits of the next."""
        twisted = words[i] ^ words[(i + 397) % 624]
        return (twisted ^ 0x9908B0DF) << 1 | 1 if twisted >> 31 else twisted << 1

    for i in reversed(range(624)):
        words[i] = joined(i) & 0x80000000 | joined(i - 1) & 0x7FFFFFFF
    return words


# Forking. A sweep or a search starts a program thousands of times, and most of that time is
# Python's own start-up. So qle offers the first copy a socket, and that copy leaves behind a server
# that forks the other copies. They continue from the import of this file, and so run all of the
# program's own code themselves.

# The opcodes of a script that has only imported modules, or stated its docstring.
_IMPORT_STEPS = ("IMPORT_", "LOAD_CONST", "LOAD_SMALL_INT", "STORE_NAME", "POP_TOP", "SWAP", "ROT_")
_NEUTRAL_STEPS = ("RESUME", "CACHE", "NOP", "EXTENDED_ARG", "SETUP_ANNOTATIONS", "CALL_INTRINSIC_1")


def _start_party() -> _RandomnessWatch | None:
    """Prepares a process that qle has started as a party. Returns once in each forked copy."""
    offer = os.environ.pop("ANONYMOUS_PARTY", None)
    if not offer:
        return None
    launcher, _, address = offer.partition(":")
    watch = _RandomnessWatch()
    is_offered = address and launcher == str(os.getppid())
    may_fork = is_offered and _has_only_imported() and _shares_nothing() and watch.can_renew()
    if may_fork and _leave_server(address):
        watch.renew()
        # `atexit` releases its arguments once all its functions have run.
        atexit.register(id, _QuickExit())
    return watch


class _QuickExit:
    """Ends a forked copy that has sent `done`, without the teardown that takes most of its time.

    Python tears down as usual if the program has left anything with a finalizer, such as an open
    file.
    """

    def __init__(self) -> None:
        self._process = os.getpid()

    def __del__(self) -> None:
        party = Party._finished
        # The program itself could also have made `atexit` release this object.
        is_exiting = sys._getframe().f_back is None
        if party and os.getpid() == self._process and is_exiting:
            requests: Any = party._requests
            own = {id(each) for each in (self, requests, requests.buffer, requests.buffer.raw)}
            # This lists only what was made after the fork, since all else is frozen.
            kinds = {type(each) for each in gc.get_objects() if id(each) not in own}
            if not any(hasattr(kind, "__del__") for kind in kinds):
                os._exit(0)


def _has_only_imported() -> bool:
    """Whether the main script imports this file, and so far has only imported libraries."""
    script = sys._getframe()
    while script.f_back:
        script = script.f_back
    own_files = (__file__, os.path.join(os.path.dirname(__file__), "__init__.py"))
    files = (
        vars(module).get("__file__")
        for module in list(sys.modules.values())
        if hasattr(module, "__dict__")
    )
    main_file = script.f_globals.get("__file__")
    if not all(file in (None, main_file, *own_files) or _is_library(str(file)) for file in files):
        return False
    if script.f_globals.get("_QLE_MAY_FORK"):
        return True
    from opcode import opname

    steps = {opname[step] for step in script.f_code.co_code[: script.f_lasti + 1 : 2]}
    return all(step.startswith(_IMPORT_STEPS + _NEUTRAL_STEPS) for step in steps)


def _shares_nothing() -> bool:
    """Whether no library has started a thread, or opened a file that the copies would share.

    The copies would share such a file's position.
    """
    if not os.path.isdir("/proc/self/task"):
        # Other threads cannot be seen here, and the standard library starts none by itself.
        files = (
            getattr(module, "__file__", None) or ""
            for name, module in sys.modules.items()
            if name[:3] != "qle"
        )
        if any("-packages" in file and not file.endswith(".py") for file in files):
            return False
    for number in map(int, os.listdir("/dev/fd")):
        try:
            # A file that a fresh copy would inherit too is harmless.
            if number > 2 and not os.get_inheritable(number):
                return False
        except OSError:
            pass  # This was the listing's own descriptor, which is now closed.
    return len(sys._current_frames()) == 1


def _has_native_threads() -> bool:
    return os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) > 1


def _leave_server(address: str) -> bool:
    """Starts the fork server. Returns False in this process, and True in each forked copy."""
    if _has_native_threads():
        # A fork makes libraries such as OpenBLAS stop their threads. Any threads that remain cannot
        # be copied.
        os.waitpid(os.fork() or os._exit(0), 0)
        if _has_native_threads():
            return False
    # The server is a grandchild, so that the program has no child that it did not start.
    if child := os.fork():
        os.waitpid(child, 0)
        return False
    try:
        if os.fork() == 0:
            os.setpgid(0, 0)
            if _serve_forks(address):
                return True
    except BaseException:  # noqa: BLE001, S110
        pass  # With no server, qle starts each copy afresh.
    os._exit(0)


def _serve_forks(address: str) -> bool:
    """Forks a copy for each request. Returns True in a copy, and False once qle has gone."""
    import _signal  # type: ignore[import-not-found]
    import _socket
    import select

    def end(watch: int) -> None:
        copy = copies.pop(watch)
        events.unregister(watch)
        os.close(watch)
        for kill in (os.killpg, os.kill):
            try:
                kill(copy, 9)
            except OSError:
                pass  # The copy has no group yet, or no live process.
        running.discard(watch)
        os.waitpid(copy, 0)

    def report_exits() -> None:
        os.read(woken, 4096)
        for watch in list(running):
            # The copy stays a zombie, so that no other process can get the number of its group.
            ended = os.waitid(os.P_PID, copies[watch], os.WEXITED | os.WNOHANG | os.WNOWAIT)
            if ended:
                running.remove(watch)
                status = ended.si_status << 8 * (ended.si_code == os.CLD_EXITED)
                try:
                    os.write(watch, status.to_bytes(2, "big"))
                except OSError:
                    pass  # qle no longer waits for it.

    if not hasattr(os, "waitid"):
        return False
    nothing = os.open(os.devnull, os.O_RDWR)
    for stream in range(3):
        os.dup2(nothing, stream)
    woken, wake = os.pipe()
    os.set_blocking(wake, False)
    _signal.set_wakeup_fd(wake)
    earlier_handler = _signal.signal(_signal.SIGCHLD, lambda *_: None)
    requests = _socket.socket(_socket.AF_UNIX)
    requests.connect(address)
    events = select.poll()
    events.register(requests, select.POLLIN)
    events.register(woken, select.POLLIN)
    # Each copy's process, by the socket on which qle watches it.
    copies: dict[int, int] = {}
    running: set[int] = set()
    # A copy's garbage collections then do not touch the memory that it shares with this process.
    gc.freeze()
    while True:
        # The request comes last, as its sockets may get the numbers of those that have just closed.
        for ready, _ in sorted(events.poll(), key=lambda event: event[0] == requests.fileno()):
            if ready == woken:
                report_exits()
            elif ready in copies:
                end(ready)
            elif not (files := requests.recvmsg(1, _socket.CMSG_LEN(16))[1]):
                for watch in list(copies):
                    end(watch)
                return False
            else:
                *streams, watch = memoryview(files[0][2]).cast("i")
                copy = os.fork()
                if copy == 0:
                    os.setpgid(0, 0)
                    _signal.set_wakeup_fd(-1)
                    _signal.signal(_signal.SIGCHLD, earlier_handler)
                    for stream, file in enumerate(streams):
                        os.dup2(file, stream)
                    for file in (*streams, watch, *copies, nothing, woken, wake, requests.detach()):
                        os.close(file)
                    return True
                for file in streams:
                    os.close(file)
                copies[watch] = copy
                running.add(watch)
                events.register(watch, select.POLLIN)


# The lines to and from qle


def _how_to_start() -> str:
    python = "python" if os.name == "nt" else "python3"
    script = sys.argv[0] if sys.argv and sys.argv[0].endswith(".py") else "protocol.py"
    script = f"'{script}'" if " " in script else script
    return (
        "this is one party's program, and qle starts a copy for each party\n"
        f'  try: qle run --topology ring:3 --program "{python} {script}"'
    )


def _start_hint() -> Any:
    """Starts a timer that says how to start a program. An editor's console is a silent pipe."""
    import threading

    hint = threading.Timer(3, lambda: print(f"waiting: {_how_to_start()}", file=sys.stderr))
    hint.start()
    return hint


def _read_start() -> Any:
    if type(sys.stdout).__module__.startswith(("ipykernel", "google.colab")):
        advice = 'put it in a function, and try: qle.run(topology="ring:3", program=function)'
        raise _misuse(f"only a run can make a Party; {advice}", RuntimeError)
    if sys.stdin is None or sys.stdin.isatty():
        sys.exit(f"error: {_how_to_start()}")
    hint = None if Party._watch else _start_hint()
    try:
        start = json.loads(sys.stdin.buffer.readline())
        version = start["version"]
    except (ValueError, TypeError, KeyError):
        sys.exit(f"error: {_how_to_start()}")
    finally:
        if hint:
            hint.cancel()
            hint.join()
    if version != VERSION:
        sys.exit(f"this qle.py speaks version {VERSION}, and qle speaks {version}")
    return start


def _take_stdout() -> TextIO:
    """Reserves standard output for requests, and returns it.

    All other output goes to standard error, even what is still in a buffer.
    """
    stdout, sys.stdout = sys.stdout, sys.stderr
    try:
        ours, errors = stdout.fileno(), sys.stderr.fileno()
    except (AttributeError, OSError):
        return stdout
    requests = os.dup(ours)
    os.dup2(errors, ours)
    stdout.flush()
    return open(requests, "w", encoding="utf-8", closefd=False)


class _AsDataclass:
    """Lets `dataclasses.replace` and `asdict` take a Message, with no import until they do."""

    def __get__(self, instance: object, owner: type) -> object:
        from dataclasses import make_dataclass

        fields = [("text", str, ""), ("qubits", Sequence, ())]
        return vars(make_dataclass("Message", fields))["__dataclass_fields__"]


_MARKS = ("ended", "crashed", "lost")


class Message:
    """What crosses one link in one round. Whoever sends a qubit no longer has it.

    A qubit that a fault has erased on its way is `None` in `qubits`.
    """

    __match_args__ = ("text", "qubits")
    __dataclass_fields__ = _AsDataclass()

    ended: bool = False
    """Whether this is the empty message of a neighbour that has ended, or crashed."""

    crashed: bool = False
    """Whether this is the empty message of a neighbour that has crashed."""

    lost: bool = False
    """Whether a fault has lost what the neighbour sent, so that this is empty."""

    def __init__(self, text: str = "", qubits: Sequence[Qubit] = ()) -> None:
        self.text = text
        self.qubits = qubits

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Message) or type(other) is not type(self):
            return NotImplemented
        return (self.text, self.qubits) == (other.text, other.qubits)

    def __repr__(self) -> str:
        marks = "".join(f", {mark}=True" for mark in _MARKS if getattr(self, mark))
        return f"{type(self).__qualname__}(text={self.text!r}, qubits={self.qubits!r}{marks})"


class Party:
    """All that one party knows and can do. Once it exists, `print` goes to standard error."""

    _taken_stdin: object = None
    _finished: Party | None = None
    # In a party, the watch starts at import, so that it sees what happens before `Party()`.
    _watch: _RandomnessWatch | None = None

    def __init__(self) -> None:
        if sys.stdin is not None and Party._taken_stdin is sys.stdin:
            raise _misuse("a program is one party, and has already made its Party()", RuntimeError)
        if hasattr(sys, "set_int_max_str_digits"):
            sys.set_int_max_str_digits(0)
        start = _read_start()
        self._randomness: _RandomnessWatch | None = Party._watch or _RandomnessWatch()
        Party._taken_stdin = sys.stdin
        self._requests = _take_stdout()
        self._queued: list[str] = []
        self._allocated = 0
        self._held: set[int] = set()
        self._is_done = False
        self.directed: bool = start["directed"]
        self.in_ports = range(1, start["in_ports"] + 1)
        self.out_ports = range(1, start["out_ports"] + 1)
        self.bound: int = start["bound"]
        self.exact: bool = start["exact"]
        self.diameter: int | None = start.get("diameter")
        self.input: Any = start["input"]
        self._unread: dict[int, deque[Message]] = {}
        # Under the message clock, qle must know when the program reads what it has kept.
        self._keeping = {"keep": True} if start.get("clock") == "messages" else {}
        atexit.register(_explain_exit, _caller())

    def qubit(self) -> Qubit:
        """A new qubit in |0>."""
        self._allocated += 1
        self._held.add(self._allocated)
        self._queue("allocate", qubit=self._allocated)
        return Qubit(self._allocated)

    def flip(self, target: Qubit, ones: Iterable[Qubit] = (), zeros: Iterable[Qubit] = ()) -> None:
        """NOT on `target`, where all of `ones` are |1> and all of `zeros` are |0>."""
        ones, zeros = self._listed("ones", ones), self._listed("zeros", zeros)
        target, *controls = self._own([target, *ones, *zeros])
        self._queue("not", target=target, ones=controls[: len(ones)], zeros=controls[len(ones) :])

    def apply(self, gate: Matrix | _Array, *qubits: Qubit) -> None:
        """A unitary on one qubit or two, or TOFFOLI on three. The first is the high bit.

        A matrix within 1e-4 of a unitary, in every entry, stands for that unitary.
        """
        try:
            rows = tuple(tuple(map(complex, row)) for row in _plain(gate))
        except (TypeError, ValueError):
            hint = "call it with an angle" if callable(gate) else "try: party.apply(H, q)"
            raise _misuse(f"a gate is a matrix, not {_shown(gate)}; {hint}", TypeError) from None
        own, size = self._own(qubits), len(rows)
        if any(len(row) != size for row in rows) or size not in (2, 4, 8):
            raise _misuse("a gate is a square matrix: 2x2 for one qubit, or 4x4 for two")
        if size != 2 ** len(own):
            needed = size.bit_length() - 1
            raise _misuse(
                f"a {size}x{size} gate acts on {needed} qubit(s), but was given {len(own)}"
            )
        if size == 8 and _distance(rows, TOFFOLI) != 0:
            raise _misuse("the only gate on three qubits is TOFFOLI; try: party.flip with controls")
        if size == 8 or gate is CNOT or gate is X:
            self.flip(own[-1], own[:-1])
        else:
            matrix = [[[entry.real, entry.imag] for entry in row] for row in _nearest_unitary(rows)]
            self._queue("gate", qubits=own, matrix=matrix)

    def release(self, *qubits: Qubit) -> None:
        """Gives qubits up. A qubit that is still entangled is measured, and counts as dirty."""
        for qubit in self._own(qubits):
            self._held.remove(qubit)
            self._queue("release", qubit=qubit)

    def measure(self, *qubits: Qubit, basis: str = "Z") -> list[int]:
        """Measures qubits in the basis X, Y or Z, and returns a bit for each: 0 for +1.

        The qubits are then gone.
        """
        if basis not in ("X", "Y", "Z", "x", "y", "z"):
            raise _misuse(f'the basis is "X", "Y" or "Z", not {_shown(basis)}')
        own = self._own(qubits)
        if basis.upper() in _TO_Z:
            for qubit in own:
                self.apply(_TO_Z[basis.upper()], qubit)
        self._held.difference_update(own)
        self._queue("measure", qubits=own)
        return list(self._ask()["bits"])

    def probe(self, name: str, *qubits: Qubit) -> None:
        """Hands qubits to the observer, which reports the state of all qubits under this name."""
        if not isinstance(name, str):
            hint = 'try: party.probe("pair", q)'
            raise _misuse(f"a probe's name is a str, not {_shown(name)}; {hint}", TypeError)
        if not (0 < len(name.encode(errors="replace")) <= 64 and name.isprintable()):
            raise _misuse(f"a probe's name has 1 to 64 bytes of printable text, not {_shown(name)}")
        own = self._own(qubits)
        if not 0 < len(own) <= 6:
            raise _misuse(f"a probe takes 1 to 6 qubits, from all parties together, not {len(own)}")
        self._held.difference_update(own)
        self._queue("probe", name=name, qubits=own)

    def wait(self, ms: float) -> None:
        """Advances the emulated clock by `ms` milliseconds, while the party's qubits decay."""
        ms = _plain(ms)
        if not hasattr(ms, "__float__"):
            raise _misuse(f"a wait is a number of milliseconds, not {_shown(ms)}", TypeError)
        if not 0 <= ms <= 365 * 86_400_000:
            raise _misuse(f"a wait is from 0 ms to a year, not {_shown(ms)}")
        self._queue("wait", ms=float(ms))

    def coin(self) -> int:
        """A fair bit that seeds and `qle verify` can see, unlike one from `random`."""
        return self.measure(self.qubit(), basis="X")[0]

    def chance(self, p: float) -> bool:
        """Returns True with probability `p`.

        The seed decides the result, `qle verify` follows both outcomes, and no noise acts on it.
        """
        p = _plain(p)
        if not hasattr(p, "__float__"):
            raise _misuse(f"a probability is a number, not {_shown(p)}", TypeError)
        if not 0 <= p <= 1:
            raise _misuse(f"a probability is from 0 to 1, not {_shown(p)}")
        # An exact number, such as a Fraction, can be nearer to 1 than any float.
        is_nearly_certain = p != 1 and float(p) == 1
        self._queue("chance", p=float(1 - p if is_nearly_certain else p))
        return bool(self._ask()["bits"][0]) != is_nearly_certain

    def randrange(self, n: int) -> int:
        """A uniformly random whole number from 0 to n - 1. It is drawn like `chance`."""
        try:
            low, size = 0, operator.index(n)
        except TypeError:
            raise _misuse(f"randrange takes a whole number, not {_shown(n)}", TypeError) from None
        if size < 1:
            raise _misuse(f"there is no number from 0 to {size - 1} to choose")
        while size > 1:
            upper = size // 2
            if self.chance(upper / size):
                low, size = low + size - upper, upper
            else:
                size -= upper
        return low

    def choice(self, items: Sequence[_Item]) -> _Item:
        """One item of a sequence, each as likely as the others. It is drawn like `chance`."""
        if isinstance(items, Mapping) or not hasattr(items, "__getitem__"):
            hint = "try: sorted(items)"
            raise _misuse(f"choice takes a sequence, not {_shown(items)}; {hint}", TypeError)
        if len(items) == 0:
            raise _misuse("there is no item to choose", IndexError)
        return items[self.randrange(len(items))]

    def exchange(self, messages: Mapping[int, Message]) -> dict[int, Message]:
        """One round: sends a message by the out-ports given, and returns one for each in-port."""
        for port, unread in self._unread.items():
            if unread:
                raise _misuse(f"an earlier message on port {port} is unread; try: receive({port})")
        return self._round(messages)

    def send(self, port: int, text: str = "", qubits: Sequence[Qubit] = ()) -> None:
        """One round, with one message. What arrives meanwhile is kept for `receive`."""
        qubits = self._listed("qubits", qubits)
        if text == "" and not qubits:
            raise _misuse("an empty message is never received; to pass a round, try: exchange({})")
        self._keep(self._round({self._port(port, "out"): Message(text, qubits)}, **self._keeping))

    def receive(self, port: int) -> Message:
        """Returns the next message on an in-port that is not empty or lost.

        Rounds pass until such a message arrives.
        """
        port = self._port(port, "in")
        last = Message()
        while not (self._unread.get(port) or last.ended):
            received = self._round({}, until=port, **self._keeping)
            self._keep(received)
            last = received[port]
        if self._keeping:
            self._queue("read", port=port)
        if last.ended:
            how = "crashed" if last.crashed else "ended"
            raise _misuse(f"the neighbour on port {port} has {how}, and sends no more", EOFError)
        return self._unread[port].popleft()

    def send_pair(self, port: int) -> Qubit:
        """Makes |00> + |11>, sends one half in one round, and returns the other."""
        self._port(port, "out")
        near, far = self.qubit(), self.qubit()
        self.apply(H, near)
        self.flip(far, [near])
        self.send(port, qubits=[far])
        return near

    def receive_pair(self, port: int) -> Qubit | Any:
        """The half that the neighbour's `send_pair` sends, or None if it was erased on its way."""
        message = self.receive(port)
        if message.text or len(message.qubits) != 1:
            got = f"{_shown(message.text)} and {len(message.qubits)} qubit(s)"
            raise _misuse(f"port {port} brought {got}, and not half of a Bell pair")
        return message.qubits[0]

    def teleport(self, qubit: Qubit, port: int, pair: Qubit | None = None) -> None:
        """Sends a state in two rounds, or in one if `pair` is half of a pair already shared."""
        self._own([qubit] if pair is None else [qubit, pair])
        self._port(port, "out")
        pair = self.send_pair(port) if pair is None else pair
        self.flip(pair, [qubit])
        self.apply(H, qubit)
        self.send(port, "".join(map(str, self.measure(qubit, pair))))

    def receive_teleported(self, port: int, pair: Qubit | None = None) -> Qubit | Any:
        """The state that the neighbour's `teleport` sends. Both give a `pair`, or neither.

        It is None if the half that `teleport` sent was erased on its way.
        """
        pair = self.receive_pair(port) if pair is None else self._own([pair])[0]
        message = self.receive(port)
        if message.qubits or message.text not in ("00", "01", "10", "11"):
            got = f"{_shown(message.text)} and {len(message.qubits)} qubit(s)"
            raise _misuse(f"port {port} brought {got}, and not a teleportation's two bits")
        if pair is None:
            return None
        if message.text[1] == "1":
            self.flip(pair)
        if message.text[0] == "1":
            self.apply(Z, pair)
        return pair

    def step(self, label: str) -> None:
        """Names the step that begins here, for the dashboard."""
        if not isinstance(label, str):
            raise _misuse(f"a step's label is a str, not {_shown(label)}", TypeError)
        self._queue("step", label=label)

    def end_phase(self, eligible: bool) -> None:
        """Ends a phase, so that the report counts how many parties are still eligible."""
        self._queue("phase", eligible=_boolean("eligible", eligible))

    def checkpoint(self, memory: object) -> None:
        """Promises `qle verify` that the rest of the program depends on `memory` alone.

        The promise is not checked.
        """
        unread = [[port, m.text, list(m.qubits)] for port, ms in self._unread.items() for m in ms]
        try:
            self._queue("checkpoint", memory=[_plain(memory), unread])
        except (TypeError, ValueError) as error:
            raise _misuse(
                f"JSON cannot hold the memory {_shown(memory)}: {error}", TypeError
            ) from None

    def done(self, leader: bool | None = None, output: object = None) -> None:
        """Ends with a status, or an output that JSON can hold, or both. The program may go on."""
        status = None if leader is None else "leader" if _boolean("leader", leader) else "follower"
        try:
            self._queue("done", status=status, output=_plain(output))
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise _misuse(f"JSON cannot hold the output {_shown(output)}: {error}", kind) from None
        self._is_done = True
        atexit.unregister(_explain_exit)
        self._flush()
        Party._finished = self

    def _listed(self, name: str, qubits: Iterable[Qubit]) -> list[Qubit]:
        try:
            each = iter(qubits)
        except TypeError:
            raise _misuse(f"{name} takes a list of qubits; try: {name}=[q]", TypeError) from None
        return list(each)

    def _own(self, qubits: Sequence[Any]) -> list[Qubit]:
        """Checks that the qubits are distinct, and that this party holds them."""
        try:
            own: list[Any] = list(map(operator.index, qubits))
        except TypeError:
            bad = next((q for q in qubits if not isinstance(_plain(q), int)), qubits)
            if bad is None:
                hint = "try: `if qubit is not None`"
                raise _misuse(
                    f"None is no qubit, but one that was lost; {hint}", TypeError
                ) from None
            hint = "; try: a * before the list" if isinstance(_plain(bad), list) else ""
            raise _misuse(f"expected a qubit, not {_shown(bad)}{hint}", TypeError) from None
        different = set(own)
        if not different <= self._held:
            gone = min(different - self._held)
            raise _misuse(
                f"qubit {gone} is not held: it was measured, sent, released or never made"
            )
        if len(different) < len(own):
            raise _misuse("the same qubit is given twice")
        return own

    def _port(self, port: object, way: str) -> int:
        ports, port = self.in_ports if way == "in" else self.out_ports, _plain(port)
        if not isinstance(port, int) or port not in ports:
            known = f"they go from 1 to {len(ports)}" if ports else "this party has none"
            raise _misuse(f"there is no {way}-port {_shown(port)}: {known}")
        return int(port)

    def _round(self, messages: Mapping[int, Message], **fields: int) -> dict[int, Message]:
        if not hasattr(messages, "items"):
            raise _misuse('exchange takes a dict of ports; try: {1: Message("hi")}', TypeError)
        send: list[dict[str, Any]] = []
        for port, message in messages.items():
            if not hasattr(message, "text") or not hasattr(message, "qubits"):
                hint = "try: Message(text) or Message(qubits=[q])"
                raise _misuse(f"expected a Message, not {_shown(message)}; {hint}", TypeError)
            if not isinstance(message.text, str):
                hint = "try: str(value), or qubits=[q]"
                raise _misuse(f"a text is a str, not {_shown(message.text)}; {hint}", TypeError)
            qubits = self._own(self._listed("qubits", message.qubits))
            send.append({"port": self._port(port, "out"), "text": message.text, "qubits": qubits})
        self._held.difference_update(self._own([q for sent in send for q in sent["qubits"]]))
        self._queue("round", send=send, **fields)
        received = {}
        for got in self._ask()["received"]:
            message = received[got["port"]] = Message(got["text"], got["qubits"])
            for mark in _MARKS:
                if got.get(mark):
                    setattr(message, mark, True)
            self._held.update(qubit for qubit in message.qubits if qubit is not None)
        return received

    def _keep(self, received: Mapping[int, Message]) -> None:
        for port, message in received.items():
            if message.text or message.qubits:
                self._unread.setdefault(port, deque()).append(message)

    def _queue(self, op: str, **fields: object) -> None:
        self._queued.append(_encode({"op": op, **fields}) + "\n")

    def _flush(self) -> None:
        source = self._randomness and self._randomness.check()
        if source:
            self._randomness = None
            self._queued.insert(0, _encode({"op": "unseeded", "source": source}) + "\n")
        self._requests.write("".join(self._queued))
        self._requests.flush()
        self._queued.clear()

    def _ask(self) -> Any:
        if self._is_done:
            raise _misuse("no measurement or round can follow done()", RuntimeError)
        self._flush()
        line = sys.stdin.buffer.readline()
        if not line:
            # The run is over, through no fault of this party.
            atexit.unregister(_explain_exit)
            sys.exit(0)
        return json.loads(line)


_encode = json.JSONEncoder(allow_nan=False).encode


# As a stand-alone qle.py, this file hides the installed package, and so stands in for it.


def _from_package(name: str) -> object:
    missing = AttributeError(f"module 'qle' has no attribute {name!r}")
    if name.startswith("__") and name != "__path__":
        raise missing
    candidates = (os.path.abspath(os.path.join(entry, "qle")) for entry in sys.path)
    folders = [folder for folder in dict.fromkeys(candidates) if os.path.isdir(folder)]
    # Every `from qle import` asks for `__path__`. It is not cached, because sys.path may still
    # grow.
    if name == "__path__":
        if not folders:
            raise missing
        return folders
    if name == "program":
        return sys.modules[__name__]
    installed = [folder for folder in folders if os.path.isfile(f"{folder}/commands.py")]
    if not installed:
        if name not in ("run", "verify", "sweep"):
            raise missing
        python = "python" if os.name == "nt" else "python3"
        raise ImportError(
            f"qle.{name} needs the qle package, and this qle.py is only its helper for programs\n"
            f"  try: {python} -m pip install PATH, with the path of qle's wheel or its repository"
        )
    globals()["__path__"] = list(dict.fromkeys([installed[0], *folders]))
    from importlib import import_module

    # While `qle.commands` loads, its `from . import x` calls this function too, perhaps before that
    # module has an __all__.
    commands = import_module("qle.commands")
    if name == "commands":
        return commands
    if name not in getattr(commands, "__all__", ()):
        raise missing
    return getattr(commands, name)


if __name__ == "qle":
    # The package then shares this file's classes.
    sys.modules["qle.program"] = sys.modules[__name__]
    globals()["__getattr__"] = _from_package

Party._watch = _start_party()
