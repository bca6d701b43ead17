"""Outputs the first item of a set of strings."""

from qle import Party

Party().done(output=next(iter({"red", "blue"})))
