"""Which home a test gets: its markers, then the command line, then the ini file."""

from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import pytest

from smetsim.home.config import load_home
from smetsim.home.tables import HomeConfig
from smetsim_core.documents import unknown
from smetsim_core.durations import seconds_in
from smetsim_core.errors import InputError

_PATHS = ("home", "keys", "duis_schema")
_TYPES: dict[str, tuple[type, ...]] = {
    "history": (str, int, float, timedelta),
    "home": (Path, HomeConfig),
    "keys": (Path,),
    "duis_schema": (Path,),
    "start": (str, datetime),
    "seed": (int,),
    "post_delay": (float, int),
}


@dataclass(frozen=True)
class Settings:
    """The start is fixed, unlike a `LocalHome`'s, so that a failure repeats on any day."""

    home: HomeConfig
    stage: str = "commissioned"
    start: datetime | str = "2024-01-10T12:00:00Z"
    seed: int = 0
    keys: Path | None = None
    duis_signatures: str = "required"
    duis_schema: Path | None = None
    post_delay: float | None = None
    history: str | float | timedelta | None = None

    @property
    def identity(self) -> str:
        """Equal for the same home. It changes when a file of keys does."""
        files = sorted(self.keys.glob("*")) if self.keys else []
        return repr((self, [(f.name, f.lstat().st_mtime_ns, f.lstat().st_size) for f in files]))


SETTINGS = [field.name for field in fields(Settings)]


def settings_for(item: pytest.Item) -> Settings:
    config, chosen = item.config, dict[str, Any]()
    for name in SETTINGS:
        if (value := config.getoption(f"smetsim_{name}")) is not None:
            chosen[name] = _checked(name, value, config.invocation_params.dir)
        elif value := config.getini(f"smetsim_{name}"):
            folder = config.inipath.parent if config.inipath else config.invocation_params.dir
            chosen[name] = _checked(name, value, folder)
    for marker in reversed(list(item.iter_markers("smetsim"))):
        if marker.args:
            raise InputError('the marker takes keywords only, as in smetsim(home="home.toml")')
        for name, value in marker.kwargs.items():
            chosen[name] = _checked(name, value, _file_of(item).parent)
    chosen = {name: value for name, value in chosen.items() if value is not None}
    home = chosen.pop("home", HomeConfig())
    return Settings(load_home(home) if isinstance(home, Path) else home, **chosen)


def _file_of(item: Any) -> Path:
    """pytest has had `path` since 7.0."""
    return Path(getattr(item, "path", None) or item.fspath)


def _checked(name: str, value: Any, folder: Path) -> Any:
    if name not in SETTINGS:
        raise unknown("setting", name, SETTINGS)
    if name in _PATHS and isinstance(value, str | Path):
        value = folder / Path(value).expanduser()
    if name == "seed" and isinstance(value, str):
        try:
            value = int(value)
        except ValueError:
            raise InputError(f"seed is a whole number, not {value!r}") from None
    if name == "post_delay" and isinstance(value, str | timedelta):
        value = seconds_in(value)
    types = _TYPES.get(name, (str,))
    if value is not None and not isinstance(value, types):
        wanted = " or ".join(kind.__name__ for kind in types)
        raise InputError(f"{name} must be of type {wanted}, not {value!r}")
    return value
