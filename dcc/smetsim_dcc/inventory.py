"""The Smart Metering Inventory, and the parties that the DCC knows."""

from enum import Enum

from msgspec import Struct

from smetsim_core.ids import DeviceType, Role
from smetsim_dcc.refusal import Reason, RefusedError


class Status(Enum):
    COMMISSIONED = "commissioned"


class Party(Struct):
    """`counter` is the highest originator counter that the DCC has vouched for or seen answered."""

    role: Role
    signing_key: bytes
    counter: int = 0


class Entry(Struct):
    """A Type 2 device has no status or keys. `registered` are the parties at its meter point."""

    type: DeviceType
    status: Status | None
    hub: str
    agreement_key: bytes | None = None
    registered: list[str] = []


class Inventory(Struct):
    parties: dict[str, Party]
    devices: dict[str, Entry]

    def party(self, party: str) -> Party:
        if party not in self.parties:
            raise RefusedError(Reason.UNKNOWN_USER, f"{party} is not a party that the DCC knows")
        return self.parties[party]

    def device(self, device: str) -> Entry:
        if device not in self.devices:
            raise RefusedError(Reason.UNKNOWN_DEVICE, f"{device} is not in the inventory")
        return self.devices[device]
