"""Ends at once, with no leader and no output."""

from qle import Party

Party().done()
