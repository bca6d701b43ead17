"""What happens when a party imports the helper."""

from __future__ import annotations

import atexit
import os
import sys

from .forking import _has_only_imported, _leave_server, _shares_nothing
from .party import Party
from .quick_exit import _QuickExit
from .randomness import _RandomnessWatch
from .tracing import _guard_breakpoints


def _start_watch() -> _RandomnessWatch:
    """Returns the stricter watch that `verify` provides, or else starts the helper's own."""
    folder = os.environ.pop("ANONYMOUS_SEARCH", None)
    if folder and "qle_clocks" not in sys.modules:
        is_late = not _has_only_imported()
        sys.path.insert(0, folder)
        clocks = __import__("qle_clocks")
        sys.path.remove(folder)
        clocks.start()
        if is_late:
            clocks.watch.note(
                "code that runs unwatched, because PYTHONPATH was replaced; move `import qle` first"
            )
    watch: _RandomnessWatch | None = getattr(sys.modules.get("qle_clocks"), "watch", None)
    return watch or _RandomnessWatch()


def _start_party() -> _RandomnessWatch | None:
    """Prepares a process that qle has started as a party. Returns once in each forked copy."""
    offer = os.environ.pop("ANONYMOUS_PARTY", None)
    if not offer:
        return None
    _guard_breakpoints()
    launcher, _, address = offer.partition(":")
    watch = _start_watch()
    is_offered = address and launcher == f"2/{os.getppid()}"
    may_fork = is_offered and _has_only_imported() and _shares_nothing() and watch.can_renew()
    quick_exit = _QuickExit() if may_fork else None
    if quick_exit and _leave_server(address):
        watch.renew()
        quick_exit.arm()
        # `atexit` releases its arguments once all its functions have run.
        atexit.register(id, quick_exit)
    return watch


Party._watch = _start_party()
