"""Who is in a home."""

from typing import Any

from msgspec import Struct, convert

from smetsim.home.tables import HcalcsConfig, HomeConfig, default_role, find, kind_of
from smetsim_core.errors import InputError
from smetsim_core.ids import DeviceType, Role, parse_id
from smetsim_core.kernel.cast import DEFAULT_NODES, Cast
from smetsim_core.kernel.frame import DCC, HUB, WAN
from smetsim_core.premises import Product
from smetsim_core.user_roles import UserRole, remote_party_role

GPF_ENDING = "_gpf"
_TYPES = {HUB: DeviceType.CHF, "cad": DeviceType.IHD, "sapc": DeviceType.ESME}
_PRODUCTS = {HUB: "chf", "sapc": "esme"}


class Roster(Struct, frozen=True):
    """A home's devices and parties: their IDs by name, such as `esme` or `supplier`.

    A device's node has the device's name, but that the default CHF and GPF are in `hub`, and a
    further hub's GPF is in its CHF's. The other fields go by node. `kinds` has each further
    device's, and `roles` each declared party's. `spares` began away from the premises, `points`
    has each meter's and SAPC's own meter point, and `drivers` each HCALCS's ESME or SAPC.
    `regions` are the WAN regions of the whole fleet.
    """

    devices: dict[str, str]
    parties: dict[str, str]
    kinds: dict[str, str] = {}
    roles: dict[str, tuple[str, ...]] = {}
    spares: tuple[str, ...] = ()
    points: dict[str, str] = {}
    drivers: dict[str, str] = {}
    region: str = "unknown"
    regions: tuple[str, ...] = ("unknown",)

    @classmethod
    def of(cls, config: HomeConfig, home: int = 0) -> "Roster":
        tables, regions = config.tables(), config.wan.regions
        switches = (name for name, table in tables.items() if isinstance(table, HcalcsConfig))
        return cls(
            config.device_ids(),
            config.party_ids(),
            {name: kind_of(table) for name, table in config.device.items()},
            {name: party.roles for name, party in config.declared_parties().items()},
            tuple(name for name, table in tables.items() if table.spare),
            {name: meter.mpxn for name, meter in config.meters().items() if name in tables},
            {name: esme for name in switches if (esme := config.driver_of(name))},
            regions[home % len(regions)],
            tuple(dict.fromkeys(regions)),
        )

    @classmethod
    def described(cls, description: dict[str, Any]) -> "Roster":
        """From the result of `describe`."""
        return convert(description, cls)

    @property
    def nodes(self) -> tuple[str, ...]:
        usual = (node for node in DEFAULT_NODES if node in (DCC, WAN, HUB) or node in self.devices)
        return (*usual, *self.kinds)

    @property
    def cast(self) -> Cast:
        return Cast(self.nodes, self.kinds)

    def device(self, name_or_id: str) -> str:
        return find({HUB: self.devices["chf"], **self.devices}, name_or_id, "device")

    def any_device(self, name_or_id: str) -> str:
        """The same, but that an ID need not be in this home: the DCC knows of others."""
        try:
            return parse_id(name_or_id)
        except InputError:
            return self.device(name_or_id)

    def party(self, name_or_id: str) -> str:
        return find(self.parties, name_or_id, "party")

    @property
    def names(self) -> dict[str, str]:
        """Each device's name, by its ID."""
        return {device: name for name, device in self.devices.items()}

    def name_of(self, device: str) -> str:
        return next(name for name, known in self.devices.items() if known == device)

    def type_of(self, device: str) -> DeviceType:
        name = self.name_of(device)
        if name.endswith(GPF_ENDING):
            return DeviceType.GPF
        kind = self.kind_of(name)
        return _TYPES[kind] if kind in _TYPES else DeviceType[kind.upper()]

    def node_of(self, device: str) -> str:
        name = self.name_of(device)
        return HUB if name in ("chf", "gpf") else name.removesuffix(GPF_ENDING)

    def kind_of(self, node: str) -> str:
        return self.kinds.get(node, node)

    def product_of(self, node: str) -> Product:
        """The certified product that a node is. An SAPC is certified as an ESME."""
        kind = self.kind_of(node)
        return convert({"type": _PRODUCTS.get(kind, kind)}, Product)

    def role_of(self, party: str) -> Role:
        """The Remote Party Role of the party with that ID."""
        name = next(name for name, known in self.parties.items() if known == party)
        if name in self.roles:
            return remote_party_role(map(UserRole, self.roles[name]))
        return default_role(name)


def functions_of(hub: str) -> tuple[str, str]:
    """The names of a hub's CHF and GPF."""
    return ("chf", "gpf") if hub == HUB else (hub, hub + GPF_ENDING)
