"""Who is in a home."""

from msgspec import Struct

from smetsim.home.config import find
from smetsim_core.errors import InputError
from smetsim_core.ids import DeviceType, parse_id
from smetsim_core.kernel.frame import DCC, HUB, NODES, WAN


class Roster(Struct, frozen=True):
    """IDs by name, such as `esme` or `supplier`."""

    devices: dict[str, str]
    parties: dict[str, str]

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(node for node in NODES if node in (DCC, WAN, HUB) or node in self.devices)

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

    def type_of(self, device: str) -> DeviceType:
        name = next(name for name, known in self.devices.items() if known == device)
        return DeviceType[name.upper()]

    def node_of(self, device: str) -> str:
        kind = self.type_of(device)
        return HUB if kind in (DeviceType.CHF, DeviceType.GPF) else kind.name.lower()
