"""The `phivol` command."""

import signal
import sys

from . import _core


def main() -> int:
    """Runs the command with this process's arguments, and returns its exit status."""
    # The program handles Ctrl-C itself. Python's handler would wait until it had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.main(["phivol", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
