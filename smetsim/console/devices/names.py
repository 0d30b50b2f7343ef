"""The names that go beside IDs and codes."""

from smetsim.home.roster import Roster
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.alert_names import alert_name
from smetsim_core.ids import DeviceType
from smetsim_core.services.index import VARIANTS
from smetsim_core.services.xml.tree import dashed

_TITLES = {case.name: case.title for case in catalogue.USE_CASES}


def name_of(roster: Roster, entity: str) -> str:
    """A device's or party's name, or its ID if the home does not know it."""
    known = (*roster.devices.items(), *roster.parties.items())
    return next((name for name, its in known if its == entity), dashed(entity))


def with_id(roster: Roster, entity: str) -> str:
    name = name_of(roster, entity)
    return name if name == dashed(entity) else f"{name} ({dashed(entity)})"


def type_of(roster: Roster, name: str) -> str:
    """An SAPC and a CAD have their own here, though the DCC takes them for an ESME and an IHD."""
    kind: DeviceType = roster.type_of(roster.devices[name])
    return roster.kind_of(name).upper() if roster.kind_of(name) in ("sapc", "cad") else kind.name


def use_case(name: str) -> str:
    return f"{name} {_TITLES.get(name, '')}".strip()


def command(message_code: int) -> str:
    return use_case(catalogue.name_of(message_code))


def service(reference: str) -> str:
    return f"{reference} {VARIANTS[reference].title}" if reference in VARIANTS else reference


def alert(code: str) -> str:
    return alert_name(int(code, 16))
