"""The entry point of the `smetsim` command."""

import gc
import io
import os
import signal
import sys

from smetsim_core.errors import SmetsimError

_INTERRUPTED = 130


def main() -> None:
    # In an import, KeyboardInterrupt can be lost or become another error. Nothing is open yet.
    usual = signal.getsignal(signal.SIGINT)
    if usual != signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    from smetsim.cli.app import app

    if isinstance(sys.stdout, io.TextIOWrapper):
        # A line at a time, so that a closed pipe or a full disk is met here and not at exit.
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    gc.freeze()  # or the exit would go through all that was imported
    try:
        signal.signal(signal.SIGINT, usual)
        app()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except SmetsimError as error:
        sys.exit(f"smetsim: {error}")
    except OSError as error:
        _discard_output()
        where = f"{error.filename}: " if error.filename else ""
        sys.exit(f"smetsim: {where}{error.strerror or error}")


def _discard_output() -> None:
    """What could not be written would otherwise be tried, and fail, again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
