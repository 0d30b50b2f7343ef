"""How a process ends when it cannot go on."""

import os
import sqlite3
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from smetsim.engine import codec
from smetsim.logs import Log
from smetsim.storage.database import BadRowError, explain
from smetsim.storage.folder import StateFolder
from smetsim.storage.soundness import damaged
from smetsim_core.errors import SmetsimError

CANNOT_RUN = 3
"""An exit status that says that starting the process again would not help."""


@contextmanager
def or_stop(folder: StateFolder, name: str) -> Iterator[None]:
    """At an error it stops dead, as at a kill, so it goes around each callback that writes.

    Whatever ran next could send, acknowledge or commit part of a step that the store has lost.
    """
    try:
        yield
        return
    except BrokenPipeError:  # to the parent, which has gone
        os._exit(0)
    except (BadRowError, *codec.UNDECODABLE) as error:
        why = str(damaged(folder, name, error))
    except SmetsimError as error:
        why = str(error)
    except (sqlite3.Error, OSError) as error:
        why = _cannot_use(folder, name, error)
    except Exception:
        with suppress(OSError):
            traceback.print_exc()
        os._exit(1)
    with suppress(OSError):  # the log may be on the disk that is full
        Log(name).error("cannot_run", error=why)
    os._exit(CANNOT_RUN)


def _cannot_use(folder: StateFolder, name: str, error: sqlite3.Error | OSError) -> str:
    if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return str(damaged(folder, name, error))
    return f"cannot use {getattr(error, 'filename', None) or folder.store(name)}: {explain(error)}"
