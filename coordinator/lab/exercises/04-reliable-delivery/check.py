"""Usage: check.py [lossless]. The application must get each of its words exactly once."""

import json
import sys

import qle  # noqa: F401 - qle starts a checker faster if it has this import.

run = json.load(sys.stdin)
words = run["inputs"][0]
for index, (word, delivered) in enumerate(zip(words, run["outputs"][0] or [[]])):
    name = f"word {index + 1}, {word!r},"
    if not delivered and word in words[index - 1 : index] and "lossless" in sys.argv:
        sys.exit(
            f"{name} is not delivered within 1,000 ms; it equals the word before, but is no duplicate"
        )
    elif not delivered:
        sys.exit(f"{name} is not delivered within 1,000 ms")
    elif delivered[0] != word:
        sys.exit(f"{name} is delivered as {delivered[0]!r}")
    elif len(delivered) > 1:
        sys.exit(f"{name} is delivered more than once: the application gets {len(delivered)} words")
