"""What a fleet is: which homes it has, who they are, and which worker runs each."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import permutations
from pathlib import Path
from typing import Any

from msgspec import Struct, structs

from smetsim.engine.pace import Pace
from smetsim.home.blueprint import Blueprint, draw_up, enrol_devices
from smetsim.home.config import read_home
from smetsim.home.roster import Roster, functions_of
from smetsim.home.tables import HomeConfig, HubConfig, MeterConfig
from smetsim.hosts.brokers.client_ids import client_id
from smetsim.hosts.brokers.meeting import packet_limit
from smetsim.storage.database import FORMAT_VERSION, check_version
from smetsim.storage.folder import Address, ConsoleSettings, FrontSettings, StateFolder
from smetsim.transport.mqtt import Connection, Inbound
from smetsim.transport.pieces import KeptPieces
from smetsim_broker.accounts import Account
from smetsim_core.errors import InputError
from smetsim_core.gbcs import crypto
from smetsim_core.premises import plain_address
from smetsim_core.smki.keyring import Keys

MAX_HOMES, MAX_WORKERS, MAX_SHARDS = 10_000_000, 256, 1_024
ID_STEP = 0x10000
"""What each home adds to the device IDs of the one before."""

DRIFT_SPREAD_PPM = 20
_FIRST_WITH_OTHER_USER = 3


class Shape(Struct, frozen=True):
    """Fixed at the first start. `workers` is this shard's own, and may differ between shards."""

    homes: int
    workers: int
    shard: int
    shards: int
    seed: int
    start: str
    stage: str
    format: int = FORMAT_VERSION
    history_seconds: float = 0

    def share(self, worker: int) -> range:
        return range(self.shard + worker * self.shards, self.homes, self.shards * self.workers)

    @property
    def first_home(self) -> int:
        """The shard's own, unless it has none."""
        return self.shard if self.shard < self.homes else 0

    def worker_of(self, home: int) -> int:
        return home // self.shards % self.workers

    def why_elsewhere(self, home: int) -> str | None:
        """Which shard has that home, if this one does not."""
        if (shard := home % self.shards) == self.shard:
            return None
        other, own = f"{shard}/{self.shards}", f"{self.shard}/{self.shards}"
        return f"home {home} is in shard {other}, and this is shard {own}: ask that one"


class Settings(Struct):
    """The settings of one start. The manual clock is a `pace` whose speed is 0.

    `login` is that of the shard's own processes. It is a `shared_login` too if it replaces every
    account, as it does where a broker has its own.
    """

    broker: Address
    advertised: Address
    login: Account
    shared_login: Account | None
    pace: Pace
    patience: float
    front: FrontSettings
    console: ConsoleSettings
    every_wake: bool = False


class FleetFolder(StateFolder):
    """`fleet.json` is written last, so a folder that has it has all that decides each home."""

    @property
    def front_has_session(self) -> Path:
        """A file that is there once the broker keeps what is sent to this start's front."""
        return self.running / "front-has-session"

    def connector(
        self, process: str, on_message: Callable[[Inbound], None], commit: Callable[[], None]
    ) -> Callable[[], Connection]:
        """What makes the connections of one of this shard's processes, such as `w0` or `front`."""
        run = self.settings()
        client = f"{client_id(self, run.broker)}s{self.shape().shard}{process}"
        return partial(
            Connection,
            run.broker,
            run.login,
            on_message,
            client,
            persistent=True,
            commit=commit,
            limit=packet_limit(self, run.broker),
            joiner=KeptPieces(self.stores / "pieces" / process),
        )

    def shape(self) -> Shape:
        path = self.path / "fleet.json"
        check_version(self._read(path, dict).get("format"), path)
        return self._read(path, Shape)

    def settings(self) -> Settings:
        return self._read(self.run_file, Settings)

    def plan(self, shape: Shape | None = None) -> "Plan":
        shape = shape or self.shape()
        home, keys = self.path / "home.toml", self.path / "imported"
        text, config = read_home(home) if home.exists() else ("", HomeConfig())
        if shape.format < _FIRST_WITH_OTHER_USER:
            config = structs.replace(
                config, parties=structs.replace(config.parties, other_user=None)
            )
        first = draw_up(
            config,
            start=shape.start,
            stage=shape.stage,
            keys=keys if keys.exists() else None,
            seed=shape.seed,
            history=shape.history_seconds,
        )
        return Plan(shape, replace(first, home_file=text))


class Plan:
    """Every home follows from home 0 and its own number."""

    def __init__(self, shape: Shape, first: Blueprint) -> None:
        self.shape = shape
        self.first = first
        self._ids = {name: int(device, 16) for name, device in first.roster.devices.items()}
        self._meters = first.config.meters()

    def check(self) -> None:
        """That no two homes, and no home and party, come to share a number."""
        homes = self.shape.homes
        parties = {name: int(party, 16) for name, party in self.first.roster.parties.items()}
        for (name, base), (other, taken) in permutations((self._ids | parties).items(), 2):
            if name in self._ids and self._steps(taken - base, ID_STEP) is not None:
                raise InputError(f"in {homes} homes, the IDs of {name} would run into {other}'s")
        if max(self._ids.values()) + (homes - 1) * ID_STEP >= 2**64:
            raise InputError(f"the home file's device IDs are too high for {homes} homes")
        points = {meter.mpxn for meter in self._meters.values()}
        clash = any(
            len(one) == len(other) and abs(int(one) - int(other)) < homes
            for one, other in permutations(points, 2)
        )
        if clash or any(len(_added(point, homes - 1)) > len(point) for point in points):
            raise InputError(f"the home file's MPAN and MPRN leave no room for {homes} homes")
        config = self.first.config
        if config.uprn + homes > 10**12 or len(self.address(homes - 1)) > 30:
            raise InputError(f"the home file's UPRN or address leaves no room for {homes} homes")

    def roster(self, home: int) -> Roster:
        first = self.first.roster
        return structs.replace(
            first,
            devices={name: f"{base + home * ID_STEP:016x}" for name, base in self._ids.items()},
            points={name: _added(point, home) for name, point in first.points.items()},
            region=self.region_of(home),
        )

    def region_of(self, home: int) -> str:
        regions = self.first.config.wan.regions
        return regions[home % len(regions)]

    def count_in(self, region: str | None, homes: range) -> int:
        """How many of a run of homes are in that WAN region, or with None in any."""
        turn = len(self.first.config.wan.regions)
        firsts = enumerate(homes[:turn])
        return sum(len(homes[n::turn]) for n, k in firsts if region in (None, self.region_of(k)))

    def mpxns(self, home: int) -> dict[str, str]:
        """Each meter point, by its column in the manifest."""
        return {
            ("" if name in ("esme", "gsme") else f"{name}_") + meter.point_key: _added(
                meter.mpxn, home
            )
            for name, meter in self._meters.items()
        }

    def address(self, home: int) -> str:
        """A house number goes up by one for each home. Any other gains the home's number."""
        first = self.first.config.address
        if first.isascii() and first.isdigit():
            return _added(first, home)
        return f"{first} {home}" if home else first

    def home_with_address(self, address: str) -> int | None:
        first, wanted = self.first.config.address, plain_address(address)
        number = wanted.rpartition(" ")[2]
        if not (number.isascii() and number.isdigit() and len(number) <= 30):
            return None
        home = int(number) - (int(first) if first.isascii() and first.isdigit() else 0)
        known = self._steps(home, 1) is not None and plain_address(self.address(home)) == wanted
        return home if known else None

    def home_with_uprn(self, uprn: int) -> int | None:
        return self._steps(uprn - self.first.config.uprn, 1)

    def home_of(self, device: int) -> int | None:
        for base in self._ids.values():
            if (home := self._steps(device - base, ID_STEP)) is not None:
                return home
        return None

    def home_at(self, mpxn: str) -> int | None:
        for base in (meter.mpxn for meter in self._meters.values()):
            if len(base) == len(mpxn) and self._steps(int(mpxn) - int(base), 1) is not None:
                return int(mpxn) - int(base)
        return None

    def blueprint(self, home: int) -> Blueprint:
        """The parties are certified once, and each home adds only its devices."""
        if home == 0:
            return self.first
        smki, shared, roster = copy(self.first.smki), self.first.smki.keys, self.roster(home)
        smki.keys = Keys(dict(shared.certificates), dict(shared.private_keys), shared.authorities)
        enrol_devices(smki, roster)
        config = self._config(home, roster)
        return replace(self.first, config=config, roster=roster, smki=smki, number=home)

    def certificates(self, home: int) -> dict[str, bytes]:
        """Those that the home's devices began with."""
        plan = self.blueprint(home)
        devices = plan.roster.devices.values()
        return {n: der for n, der in plan.smki.keys.certificates.items() if n[:16] in devices}

    @cached_property
    def signature(self) -> str:
        """The same on all the shards of one fleet."""
        shape = self.shape
        facts = (shape.homes, shape.shards, shape.seed, shape.stage, self.first.config)
        past = [self.first.history] if self.first.history else []
        return crypto.derive_key(*facts, *past).hex()[:16]

    def _steps(self, distance: int, step: int) -> int | None:
        home, rest = divmod(distance, step)
        return home if rest == 0 and 0 <= home < self.shape.homes else None

    def _config(self, home: int, roster: Roster) -> HomeConfig:
        config, ids = self.first.config, roster.devices
        tables = {}
        for name, table in (self._meters | config.tables()).items():
            changes: dict[str, Any] = {"id": ids[name]} if name in ids else {}
            if isinstance(table, HubConfig):
                chf, gpf = functions_of(name)
                changes = {"chf_id": ids[chf], "gpf_id": ids[gpf]}
            if isinstance(table, MeterConfig):
                changes[table.point_key] = _added(table.mpxn, home)
            if isinstance(table, HubConfig | MeterConfig):
                chance = int.from_bytes(
                    crypto.derive_key("drift", self.shape.seed, home, name)[-2:]
                )
                own = round((chance / 0x8000 - 1) * DRIFT_SPREAD_PPM, 2)
                changes["drift_ppm"] = table.drift_ppm + own
            tables[name] = structs.replace(table, **changes)
        further = {name: tables.pop(name) for name in config.device}
        where = {"uprn": config.uprn + home, "address": self.address(home)}
        return structs.replace(config, device=further, **where, **tables)


def _added(digits: str, home: int) -> str:
    return str(int(digits) + home).zfill(len(digits))
