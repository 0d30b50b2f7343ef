"""What is where in a state folder."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec import Struct, field

from smetsim.storage.database import FORMAT_VERSION, StorageError, check_version, explain
from smetsim.storage.files import Lock, write_atomically
from smetsim_broker.accounts import Account
from smetsim_core.kernel.cast import DEFAULT_NODES, Cast

T = TypeVar("T")

DEFAULT_FOLDER = Path(".smetsim")
BROKER = "broker"
CONSOLE = "console"
FRONT = "front"

POST_DELAY = 2.0
"""Seconds. Smart DCC's Node-RED nodes lost no response that came this long after its I99."""


class Manifest(Struct):
    """Written last when a home is made, so a folder that has it has the whole home."""

    nodes: list[str]
    start: str
    stage: str
    seed: int
    format: int = FORMAT_VERSION
    kinds: dict[str, str] = {}
    history_seconds: float = 0
    home_file: str | None = None
    """The text of the home file, where that is known. The console's recordings begin with it."""

    @property
    def cast(self) -> Cast:
        return Cast(tuple(self.nodes), self.kinds)


class Address(Struct, frozen=True):
    host: str
    port: int
    tls: bool = False
    ca_file: str | None = None
    external: bool = False
    """Whether it is a user's broker."""
    others: tuple[tuple[str, int], ...] = ()
    """The host and port of each further node of a cluster."""


class TlsFiles(Struct, frozen=True):
    """Absolute paths of PEM files. With a `client_ca`, each client must show a certificate."""

    certificate: str
    key: str
    client_ca: str | None = None


class FrontSettings(Struct, frozen=True):
    """The front's settings. `address` is where DUIS binds, and `schema` is an absolute path.

    An `smki_port` of None is the usual one, or a free one if that is taken.
    """

    address: Address
    signatures: str
    schema: str | None
    smki_port: int | None = None
    post_delay: float = POST_DELAY
    tls: TlsFiles | None = None


class ConsoleSettings(Struct, frozen=True):
    """`address` is where it binds."""

    address: Address
    token: str


class Run(Struct):
    """The settings of one start. `login` replaces every account where a broker has its own.

    A `speed` of None is the manual clock. With `on_time`, the simulation's time is the wall's.
    """

    id: str
    broker: Address
    advertised: Address
    front: FrontSettings = field(name="duis")
    console: ConsoleSettings
    speed: float | None
    on_time: bool = False
    login: Account | None = None
    every_wake: bool = False


class _HasConsole(Struct):
    console: ConsoleSettings


class StateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest_file = path / "home.json"
        self.accounts_file = path / "accounts.json"
        self.connection_file = path / "connection.json"
        self.keys = path / "keys"
        self.stores = path / "stores"
        self.mosquitto = path / "mosquitto"
        self.running = path / "run"
        self.recordings = path / "recordings"
        self.run_file = self.running / "settings.json"

    def store(self, name: str) -> Path:
        return self.stores / f"{name}.sqlite"

    def lock(self, name: str) -> Lock:
        return Lock(self.running / f"{name}.lock")

    @property
    def has_home(self) -> bool:
        return self.manifest_file.exists()

    @property
    def has_fleet(self) -> bool:
        return os.path.exists(self.path / "fleet.json")

    def manifest(self) -> Manifest:
        check_version(self._read(self.manifest_file, dict).get("format"), self.manifest_file)
        return self._read(self.manifest_file, Manifest)

    def cast(self) -> Cast:
        """The nodes that have accounts. A fleet's have no processes, and so the default ones do."""
        further = self.manifest().kinds if self.has_home else {}
        return Cast((*DEFAULT_NODES, *further), further)

    def accounts(self) -> dict[str, Account]:
        return self._read(self.accounts_file, dict[str, Account])

    def run(self) -> Run:
        return self._read(self.run_file, Run)

    def console(self) -> ConsoleSettings:
        """This start's, for a home or a fleet."""
        return self._read(self.run_file, _HasConsole).console

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise StorageError(f"cannot write in {self.path}: {explain(error)}") from None

    @staticmethod
    def write(path: Path, value: object) -> None:
        write_atomically(path, json.dumps(msgspec.to_builtins(value), indent=2).encode() + b"\n")

    @staticmethod
    def _read(path: Path, kind: type[T]) -> T:
        try:
            return msgspec.json.decode(path.read_bytes(), type=kind)
        except OSError as error:
            raise StorageError(f"cannot read {path}: {error.strerror}") from None
        except msgspec.MsgspecError as error:
            raise StorageError(f"{path} is damaged: {error}") from None
