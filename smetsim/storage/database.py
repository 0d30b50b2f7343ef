"""Opening the SQLite stores, each of which carries the format version."""

import sqlite3
from pathlib import Path

from smetsim_core.errors import SmetsimError

FORMAT_VERSION = 1
"""Of everything in a state folder. A change to stored state raises it, and adds a migration."""


class StorageError(SmetsimError):
    """Stored state cannot be read or written."""


def check_version(version: object, path: Path) -> None:
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise StorageError(
            f"{path} has state format {version}, but this smetsim reads up to {FORMAT_VERSION}: "
            "upgrade smetsim, or use another state folder"
        )
    if version != FORMAT_VERSION:
        raise StorageError(f"{path} is damaged, or is not smetsim's: it has no format version")


def create(path: Path, schema: str) -> sqlite3.Connection:
    for suffix in ("", "-wal", "-shm"):
        path.with_name(path.name + suffix).unlink(missing_ok=True)
    database = sqlite3.connect(path)
    database.executescript(
        f"PRAGMA synchronous = OFF; {schema} PRAGMA user_version = {FORMAT_VERSION};"
    )
    return database


def connect(path: Path) -> sqlite3.Connection:
    """Waits a little for a process that is on its way out, then has the store to itself."""
    if not path.exists():
        raise StorageError(f"{path} is missing")
    try:
        database = sqlite3.connect(path, timeout=10)
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        check_version(database.execute("PRAGMA user_version").fetchone()[0], path)
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE; COMMIT;"
        )
    except sqlite3.Error as error:
        raise StorageError(f"cannot open {path}: {error}") from None
    return database
