"""The `qle` command, in a process that runs the user's functions beside the simulator.

It is run as a script, so that a crash or a stuck function never takes the caller down.
"""

import gc
import os
import signal
import sys

if __name__ == "__main__":
    # The command handles Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The decision diagrams would reserve 1 GiB for a thread that they never use.
    os.environ.setdefault("OXIDD_STACK_SIZE", "1048576")
    sys.path[0] = os.path.dirname(sys.path[0])
    gc.disable()
    from qle.hosting import main

    gc.freeze()
    # A protocol makes many objects that live long, such as its log, and few cycles.
    gc.set_threshold(20_000)
    gc.enable()
    del sys.path[0]
    os._exit(main(sys.argv[1:]))
