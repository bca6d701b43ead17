"""Notes what a process reads, so that qle can tell whether its stored runs still hold.

Each note is a file in the folder `notes`, with three fields that are separated by NUL:

| kind | name | what the process saw |
| --- | --- | --- |
| `file` | a path that it opened | the size, the time of change and the inode; `absent`; or `other` |
| `path` | a path that it asked about | `exists` or `absent` |
| `folder` | `FOLDER/*END`, for a listing | the sorted names with that end, each before a `/`; or `absent` |
| `variable` | a variable of its environment | nothing |
| `own` | a name from above, which the process may change itself | nothing |

A note's file is named by a hash of its fields, so thousands of copies leave each note only once.
"""

from __future__ import annotations

import os
import stat
import sys
from _thread import get_ident

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType
    from typing import Any

_HOME = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_STANDARD_LIBRARY = os.path.dirname(os.__file__)

# The files in these folders change by themselves, or are the watch's own.
_IGNORED = ("/dev/", "/proc/", "/sys/", _HOME + os.sep)

# The audit events that write a path, each with the index of that path among its arguments.
_WRITES = {"os.mkdir": 0, "os.remove": 0, "os.rmdir": 0, "os.rename": 1, "os.symlink": 1}

# The audit events that search with a pattern, each with the index of that pattern.
_GLOBS = {"glob.glob": 0, "pathlib.Path.glob": 1}

_stat = os.stat
# How the names end that the program's patterns have asked for.
_endings: set[str] = set()
_seen: set[tuple[str, str]] = set()
_written: set[str] = set()
# The threads that are writing a note. What they open for that is no read of the program's.
_noting: set[int] = set()


def _observe(kind: str, path: str) -> str:
    try:
        if kind == "folder":
            folder, pattern = os.path.split(path)
            names = sorted(set(os.listdir(folder)) - {"__pycache__"}, key=os.fsencode)
            return "".join(f"{name}/" for name in names if name.endswith(pattern[1:]))
        about = _stat(path)
    except (OSError, ValueError):
        return "absent"
    if kind == "path":
        return "exists"
    inode = about.st_ino if os.name == "posix" else 0
    is_file = stat.S_ISREG(about.st_mode)
    return f"{about.st_size} {about.st_mtime_ns} {inode}" if is_file else "other"


def _note(kind: str, name: str) -> None:
    if (kind, name) in _seen or name in _written:
        return
    _seen.add((kind, name))
    _noting.add(get_ident())
    try:
        seen = "" if kind in ("variable", "own") else _observe(kind, name)
        note = os.fsencode(f"{kind}\0{name}\0{seen}")
        path = os.path.join(_HOME, "notes", f"{hash(note) % 2**64:x}")
        if _observe("path", path) == "absent":
            draft = f"{path}.{os.getpid()}.{get_ident()}"
            with open(draft, "wb") as file:
                file.write(note)
            os.replace(draft, path)
    except OSError:
        # Without its notes a run must not be stored. If the folder is gone, so is the sweep.
        if _observe("path", _HOME) == "exists":
            raise
    finally:
        _noting.discard(get_ident())


def _absolute(path: object) -> str | None:
    """The whole path, with `..` kept because of symbolic links. None if it is not watched."""
    if not isinstance(path, (str, bytes, os.PathLike)) or get_ident() in _noting:
        return None
    try:
        text = os.fsdecode(path)
        whole = text if os.path.isabs(text) else os.path.join(os.getcwd(), text)
    except OSError:
        return None
    whole = whole.replace(f"{os.sep}.{os.sep}", os.sep).removesuffix(f"{os.sep}.")
    is_standard = whole.startswith(_STANDARD_LIBRARY) and "-packages" not in whole
    return None if is_standard or whole.startswith(_IGNORED) or "\0" in whole else whole


def _on_read(kind: str, path: object) -> None:
    whole = _absolute(path)
    if whole is None:
        return
    folder, name = os.path.split(whole)
    if os.path.basename(folder) == "__pycache__":
        # Python opens a module's compiled form in place of its source.
        whole = os.path.join(os.path.dirname(folder), name.partition(".")[0] + ".py")
    _note(kind, whole)


def _on_write(path: object) -> None:
    whole = _absolute(path)
    if whole is None or "__pycache__" in whole:
        return
    for ending in _endings | {""}:
        listing = os.path.join(os.path.dirname(whole), f"*{ending}")
        if ("folder", listing) in _seen:
            _note("own", listing)
    if ("file", whole) in _seen or ("path", whole) in _seen:
        _note("own", whole)
    _written.add(whole)


def _on_glob(pattern: str) -> None:
    """Remembers a pattern's end, so that a new file of another kind is no change to a listing."""
    folder, name = os.path.split(pattern)
    is_deep = any(sign in folder for sign in "*?[")
    _endings.add("" if is_deep else name[max(map(name.rfind, "*?]")) + 1 :])


def _on_listing(path: object) -> None:
    whole = _absolute("." if path is None else path)
    if whole is None:
        return
    caller = str(sys._getframe(2).f_globals.get("__name__")).partition(".")[0]
    is_glob = caller == "glob" or (caller == "pathlib" and _is_within("glob"))
    for ending in list(_endings) if is_glob and _endings else [""]:
        _note("folder", os.path.join(whole, f"*{ending}"))


def _is_within(function: str) -> bool:
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_name != function:
        frame = frame.f_back
    return frame is not None


def _on_database(name: object) -> None:
    """SQLite opens its files itself, for reading and writing."""
    path = os.fsdecode(name) if isinstance(name, (str, bytes, os.PathLike)) else ""
    if path.startswith("file:"):
        from urllib.parse import unquote, urlsplit

        path = unquote(urlsplit(path).path)
    if path not in ("", ":memory:"):
        for file in (path, f"{path}-wal"):
            _on_read("file", file)
            _on_write(file)


def _is_searching_for_modules() -> bool:
    """Whether Python, an importing library or the helper asks about a path, and not the program."""
    frame = sys._getframe(1).f_back
    while frame:
        file, module = frame.f_code.co_filename, str(frame.f_globals.get("__name__"))
        is_helper = module == "qle" or module.startswith("qle.program")
        if file.startswith("<frozen importlib") or is_helper or module == "site":
            return True
        if not (file.startswith(("<frozen", _STANDARD_LIBRARY)) or "-packages" in file):
            return False
        frame = frame.f_back
    return True


def _on_event(event: str, args: tuple[Any, ...]) -> None:
    if event == "open":
        path, _, flags = args
        if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            _on_write(path)
        elif not flags & getattr(os, "O_DIRECTORY", 0):
            _on_read("file", path)
            if flags & os.O_RDWR:
                _on_write(path)
    elif event == "import":
        # This is a path only for a module that is compiled from another language.
        _on_read("file", args[1])
    elif event in ("os.listdir", "os.scandir") and not _is_searching_for_modules():
        _on_listing(args[0])
    elif event in _GLOBS:
        _on_glob(os.fsdecode(args[_GLOBS[event]]))
    elif event == "sqlite3.connect":
        _on_database(args[0])
    elif event in ("subprocess.Popen", "os.system"):
        # The other process may create what this one has looked for.
        for name in [name for kind, name in list(_seen) if kind in ("path", "folder")]:
            _note("own", name)
    elif event in _WRITES:
        _on_write(args[_WRITES[event]])


class _Probe:
    """Wraps a function that asks about a path. Unlike a `def`, it never becomes a method."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__ = function
        self.__name__ = function.__name__
        for supporters in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
            if function in supporters:
                supporters.add(self)

    def __call__(self, path: Any, *args: Any, **keys: Any) -> Any:
        if keys.get("dir_fd") is None and not _is_searching_for_modules():
            _on_read("path", path)
        return self.__wrapped__(path, *args, **keys)


def _watch_environment() -> None:
    environment: Any = type(os.environ)
    look_up = environment.__getitem__

    def watched(self: Any, key: Any) -> Any:
        # A batch system gives each job its own place for temporary files.
        if isinstance(key, (str, bytes)) and key not in ("TMPDIR", "TEMP", "TMP"):
            _note("variable", os.fsdecode(key))
        return look_up(self, key)

    environment.__getitem__ = watched


def start() -> None:
    _note("variable", "PYTHONPATH")
    _watch_environment()
    for name in ("stat", "lstat", "access"):
        setattr(os, name, _Probe(getattr(os, name)))
    sys.addaudithook(_on_event)
