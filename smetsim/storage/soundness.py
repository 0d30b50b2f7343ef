"""Reading a store through before it is used, so that a damaged one is refused untouched."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from functools import partial

from smetsim.engine import codec
from smetsim.engine.runner import Image
from smetsim.storage.conductor_store import ConductorStore
from smetsim.storage.database import StorageError, as_migrated, check_version, explain
from smetsim.storage.folder import BROKER, StateFolder
from smetsim.storage.node_store import NodeStore
from smetsim_broker.sessions import Session
from smetsim_core.kernel.frame import CONDUCTOR

_BAD_ROW = (*codec.UNDECODABLE, LookupError, TypeError, ValueError)
_BAD_FILE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")


def damaged(folder: StateFolder, name: str, why: object) -> StorageError:
    return StorageError(
        f"{folder.store(name)} is damaged ({why}), and is left as it is: "
        "put back a copy of the whole state folder, or use another"
    )


def check_home(folder: StateFolder) -> None:
    for name in (BROKER, CONDUCTOR, *folder.manifest().nodes):
        check_store(folder, name)


def check_store(
    folder: StateFolder, name: str, read_rows: Callable[[sqlite3.Connection], None] | None = None
) -> None:
    """It is opened read-only, as a writer would fold the write-ahead log into it on closing."""
    path = folder.store(name).absolute()
    if not path.exists():
        raise StorageError(f"{path} is missing")
    if not path.stat().st_size:  # SQLite would delete its write-ahead log
        raise damaged(folder, name, "it is empty")
    if path.with_name(f"{path.name}-journal").exists():
        return  # its first opening was cut short, which only a writer can roll back
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", timeout=10, uri=True)) as store:
            check_version(store.execute("PRAGMA user_version").fetchone()[0], path)
            (verdict,) = store.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise damaged(folder, name, verdict.splitlines()[-1])
            (read_rows or partial(_read_rows, name))(store)
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorname", "SQLITE_ERROR").startswith(_BAD_FILE):
            raise damaged(folder, name, error) from None
        raise StorageError(f"cannot open {path}: {explain(error)}") from None
    except _BAD_ROW as error:
        raise damaged(folder, name, f"a row cannot be read: {error}") from None
    finally:
        path.with_name(f"{path.name}-shm").unlink(missing_ok=True)


def _read_rows(name: str, store: sqlite3.Connection) -> None:
    if name == BROKER:
        Session.stored(store)
    elif name == CONDUCTOR:
        conductor = ConductorStore(as_migrated(store))
        conductor.read()
        conductor.check_queues()
    else:
        store = as_migrated(store)
        node = NodeStore(store)
        node.committed()
        for (snapshot,) in store.execute("SELECT name FROM snapshot").fetchall():
            codec.decode(node[snapshot], Image)
