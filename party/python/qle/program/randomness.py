"""Detects randomness that the seed does not decide.

All of it comes from the system, directly or through a generator that the system has seeded.
Neither `random` nor numpy is imported for this. Under `verify`, qle loads this part by itself when
Python starts, so it uses no other part.
"""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Callable, Iterable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType, ModuleType
    from typing import Any


class _RandomnessWatch:
    """Detects that a program has used the system's randomness, or a generator seeded from it."""

    def __init__(self) -> None:
        self._found: str | None = None
        if sys.flags.hash_randomization:
            self.note("a random hash seed, because Python's -E, -I or -R overrides qle's")
        # By a generator's id: its name, and a test of whether it has been drawn from.
        self._unseeded: dict[int, tuple[str, Callable[[], bool]]] = {}
        # By the id of a module's own generator: a function that gives the generator the state that
        # it would have in a new process.
        self._renewals: dict[int, Callable[[], None]] = {}
        # Each gives a module's own generator a state from the system, whatever has been done to it.
        self._restarts: list[Callable[[], None]] = []
        self._hooks = {"random": self._watch_random, "numpy.random": self._watch_numpy}
        self._system_read = os.urandom
        reads = [getattr(os, name) for name in ("urandom", "getrandom") if hasattr(os, name)]
        _replace_everywhere({read: self._watched_read(read) for read in reads})
        for name in [name for name in self._hooks if name in sys.modules]:
            self._hooks.pop(name)(sys.modules[name])
        sys.meta_path.insert(0, self)

    def note(self, source: str) -> None:
        """Notes that the program has used this source."""
        self._found = self._found or source

    def check(self) -> str | None:
        """The first unseeded random source that the program has used so far."""
        if self._found is None and self._unseeded:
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

    def swap(self, findings: Any) -> Any:
        """Replaces all that the watch has seen, for a process with several parties. Returns the old.

        With None, the watch starts as it would in a new process.
        """
        earlier = (self._found, self._unseeded)
        self._found, self._unseeded = findings or (None, {})
        for restart in () if findings else self._restarts:
            restart()
        return earlier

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
                self.note("`secrets`, `os.urandom` or another system source")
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
        _replace_everywhere(
            {random.seed: random._inst.seed, random.setstate: random._inst.setstate}
        )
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
        self._restarts.append(shared.seed)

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
                self.note(name)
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
        _replace_everywhere({change: watched(change) for change in (random.seed, random.set_state)})

        def renew() -> None:
            nonlocal fresh
            if fresh:
                entropy = int.from_bytes(self._system_read(16), "big")
                shared.__init__(entropy)
                watch(shared, entropy)
                fresh = shared.state

        def restart() -> None:
            random.mtrand._rand.seed(list(self._system_read(16)))
            first = shared.state
            self._unseeded[id(shared)] = (name, lambda: not _same_state(shared.state, first))

        self._renewals[id(shared)] = renew
        self._restarts.append(restart)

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


def _replace_everywhere(replacements: dict[Any, Any]) -> None:
    """Replaces functions in every module, also where `from … import` has copied them."""
    new = {id(old): function for old, function in replacements.items()}
    for names in gc.get_referrers(*replacements):
        if type(names) is dict and "__name__" in names:
            names.update({name: new[id(old)] for name, old in names.items() if id(old) in new})


def _is_in_module(name: str) -> bool:
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__") != name:
        frame = frame.f_back
    return frame is not None


def _is_library(file: str) -> bool:
    """Whether a file is Python's own, or that of an installed package."""
    is_installed = "site-packages" in file or "dist-packages" in file
    return is_installed or file.startswith(("<frozen", os.path.dirname(os.__file__)))


def _is_helper(names: dict[str, Any]) -> bool:
    """Whether these are the globals of one of the helper's modules, or of its single file."""
    name = names.get("__name__")
    return names is globals() or name == "qle" or f"{name}.".startswith("qle.program.")


def _is_library_at_work() -> bool:
    """Whether a library is being imported, and the program's own code has no part in this call."""
    frame: FrameType | None = sys._getframe()
    while frame:
        file = frame.f_code.co_filename
        if file.startswith("<frozen importlib"):
            return True
        if not _is_helper(frame.f_globals) and not _is_library(file):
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
