"""What happens when a party imports the helper."""

from __future__ import annotations

import atexit
import os

from .forking import _has_only_imported, _leave_server, _QuickExit, _shares_nothing
from .party import Party
from .randomness import _RandomnessWatch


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


Party._watch = _start_party()
