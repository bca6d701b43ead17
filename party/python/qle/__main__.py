"""`python -m qle` is the `qle` command, for when its folder is not on PATH."""

import os
import signal
import subprocess
import sys

from .errors import Error
from .process import binary

if __name__ == "__main__":
    try:
        words = [binary(), *sys.argv[1:]]
    except Error as error:
        sys.exit(f"error: {error}")
    if os.name == "posix":
        os.execv(words[0], words)
    # Windows cannot replace a process. Ctrl-C reaches both, and the command decides when to end.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(words))
