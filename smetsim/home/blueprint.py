"""Everything that decides a home's first state."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import Enum
from pathlib import Path
from typing import TypeVar

from smetsim.home.config import read_home
from smetsim.home.key_files import import_keys
from smetsim.home.roster import Roster
from smetsim.home.tables import TEN_YEARS, DeviceConfig, HomeConfig
from smetsim_core import utc
from smetsim_core.assumptions import GBCS_VERSION
from smetsim_core.documents import unknown
from smetsim_core.durations import parse_duration
from smetsim_core.errors import InputError
from smetsim_core.firmware.images import FirmwareState
from smetsim_core.firmware.trust_anchors import CELLS
from smetsim_core.gbcs import versions
from smetsim_core.smki.keyring import Smki

T = TypeVar("T", bound=DeviceConfig)


class Stage(Enum):
    COMMISSIONED = "commissioned"
    INSTALLED = "installed"
    BOXED = "boxed"


@dataclass(frozen=True)
class Blueprint:
    config: HomeConfig
    roster: Roster
    start: int
    stage: Stage
    seed: int
    smki: Smki
    notices: list[str]
    number: int = 0
    """Which home of a fleet it is."""
    history: int = 0
    """How long the home has lived by its start."""
    home_file: str | None = None
    """The text of its home file, which is empty for the default home. None where there is none."""

    @property
    def installed(self) -> int:
        """The instant of its first state."""
        return self.start - self.history

    @property
    def commissioned(self) -> bool:
        return self.stage is Stage.COMMISSIONED

    def stage_of(self, node: str) -> Stage:
        return Stage.BOXED if node in self.roster.spares else self.stage

    def firmware_of(self, node: str) -> FirmwareState:
        hardware = getattr(self.config.tables()[node], "hardware_version", None)
        return FirmwareState(hardware=hardware if isinstance(hardware, int) else None)

    def gbcs_version_of(self, device: str) -> str:
        table = self.config.tables()[self.roster.node_of(device)]
        in_turn = versions.each_of(getattr(table, "gbcs_version", GBCS_VERSION))
        return in_turn[self.number % len(in_turn)]

    def table(self, node: str, kind: type[T]) -> T:
        table = (
            self.config.device[node] if node in self.config.device else getattr(self.config, node)
        )
        assert isinstance(table, kind)
        return table


def draw_up(
    home: HomeConfig | str | Path | None = None,
    *,
    start: datetime | str | None = None,
    stage: str = "commissioned",
    keys: str | Path | None = None,
    seed: int = 0,
    history: str | float | timedelta | None = None,
) -> Blueprint:
    if isinstance(home, str | Path):
        home_file: str | None
        home_file, config = read_home(home)
    else:
        config = home or HomeConfig()
        home_file = "" if config == HomeConfig() else None
    roster = Roster.of(config)
    brought, notices = import_keys(Path(keys)) if keys else (None, [])
    smki = Smki(seed, brought)
    for party in roster.parties.values():
        smki.enrol_party(party, roster.role_of(party))
    enrol_devices(smki, roster)
    at = _start(start)
    past = _history(history, at)
    return Blueprint(config, roster, at, _stage(stage), seed, smki, notices, 0, past, home_file)


def enrol_devices(smki: Smki, roster: Roster) -> None:
    for device in roster.devices.values():
        if roster.type_of(device) in CELLS:
            smki.enrol_device(device)


def _start(start: datetime | str | None) -> int:
    if start is None:
        start = datetime.fromtimestamp(int(time.time()), UTC)  # which a test may have frozen
    at = utc.instant(utc.parse_time(start if isinstance(start, str) else start.isoformat()))
    if not 0 <= at < utc.LAST:
        raise InputError(f"a home starts between {utc.iso(0)} and {utc.iso(utc.LAST)}")
    return at


def _history(history: str | float | timedelta | None, start: int) -> int:
    if isinstance(history, str):
        seconds = parse_duration(history)
    else:
        seconds = history.total_seconds() if isinstance(history, timedelta) else history or 0
    if not 0 <= seconds <= TEN_YEARS:
        raise InputError(f"a history is from 0 to {TEN_YEARS // 86_400} days")
    if utc.duration(seconds) > start:
        raise InputError(f"that history would begin before {utc.iso(0)}")
    return utc.duration(seconds)


def _stage(name: str) -> Stage:
    try:
        return Stage(name.strip().lower())
    except ValueError:
        raise unknown("stage", name, (stage.value for stage in Stage)) from None
