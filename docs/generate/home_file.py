"""reference/home-file.md: the default home, and the keys of each table."""

from collections.abc import Iterator

from msgspec import Struct, structs

from docs.generate import docstrings
from docs.generate.keys import keys_of
from docs.generate.markdown import blocks, code, table
from smetsim.home import tables

_REFUSED = {"hub": ("spare",), "hht": ("spare", "paired_with")}
"""Keys that a table inherits, and that a home file may not set there."""
_NOT_AN_SAPCS = ("tariff", "hardware_version")
_FURTHER = ("device", "party")
_DERIVED = ("id", "install_code", "mpan")
_FROM_ESME = ("supplier", "network_operator", "export_supplier", "agent")


def regions() -> list[str]:
    return [
        _default_devices(),
        blocks(_default_tables()),
        _described(tables.TariffConfig),
        _described(tables.CertifiedProduct),
        _described(tables.ThresholdConfig),
        _described(tables.CadConfig, derived=_DERIVED),
        _described(tables.SapcConfig, without=_NOT_AN_SAPCS, derived=_DERIVED + _FROM_ESME),
        _described(tables.PartyConfig),
    ]


def _default_devices() -> str:
    ids = tables.HomeConfig().device_ids()
    return table(("Device", "ID"), ((code(name), code(id_)) for name, id_ in ids.items()))


def _default_tables() -> Iterator[str]:
    home = structs.asdict(tables.HomeConfig())
    usual = {name: type(value) for name, value in home.items() if isinstance(value, Struct)}
    yield "### Top level"
    yield keys_of(tables.HomeConfig, "Key", without=(*usual, *_FURTHER))
    for name, kind in usual.items():
        yield f"### [{name}]"
        yield _described(kind, without=_REFUSED.get(name, ()))


def _described(kind: type, *, without: tuple[str, ...] = (), derived: tuple[str, ...] = ()) -> str:
    keys = keys_of(kind, "Key", without=without, derived=derived)
    return blocks([docstrings.of_class(kind), keys])
