"""The fork server.

A sweep or a search starts a program thousands of times, and most of that time is Python's own
start-up. So qle offers the first copy a socket, and that copy leaves behind a server that forks
the other copies. They continue from the import of the helper, and so run all of the program's own
code themselves.
"""

from __future__ import annotations

import gc
import os
import sys

from .randomness import _is_helper, _is_library

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import FrameType

# The opcodes of a script that has only imported modules, or stated its docstring.
_IMPORT_STEPS = ("IMPORT_", "LOAD_CONST", "LOAD_SMALL_INT", "STORE_NAME", "POP_TOP", "SWAP", "ROT_")
_NEUTRAL_STEPS = ("RESUME", "CACHE", "NOP", "EXTENDED_ARG", "SETUP_ANNOTATIONS", "CALL_INTRINSIC_1")


def _main_frame() -> FrameType:
    frame = sys._getframe()
    while frame.f_back:
        frame = frame.f_back
    return frame


def _has_only_imported() -> bool:
    """Whether the main script imports the helper, and so far has only imported libraries."""
    script = _main_frame()
    files = (
        vars(module).get("__file__")
        for module in list(sys.modules.values())
        if hasattr(module, "__dict__") and not _is_helper(vars(module))
    )
    main_file = script.f_globals.get("__file__")
    if not all(file in (None, main_file) or _is_library(str(file)) for file in files):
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
