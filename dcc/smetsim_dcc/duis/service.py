"""What is declared about a Service Request's XML."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from typing import Any

from smetsim_core.gbcs.use_case import ROLES, UseCase
from smetsim_core.ids import DeviceType, Role
from smetsim_core.services.requests import Direct, ServiceRequest
from smetsim_core.services.transform import WrongDeviceError
from smetsim_dcc.duis.element import Element


class Dating(Enum):
    """Who holds a request that has an ExecutionDateTime until then."""

    NOBODY = "it takes no ExecutionDateTime"
    DEVICE = "device"
    DCC = "DCC"


@dataclass(frozen=True)
class Setting:
    """What a reader knows besides the body. `type` is None where the target is the DCC.

    `execution_time` is one for the device to keep, and is CANCEL for a cancellation.
    """

    variant: str
    target: str
    type: DeviceType | None
    polyphase: bool
    role: Role
    now: datetime
    execution_time: datetime | None = None

    def pick(self, *cases: UseCase[Any, Any]) -> UseCase[Any, Any]:
        """The first that is for the target's type of device."""
        for case in cases:
            if self.type in case.targets:
                return case
        kind = "DCC" if self.type is None else self.type.name
        raise WrongDeviceError(f"{self.variant} with this body is not a request for the {kind}")

    def order(
        self, arguments: object, *cases: UseCase[Any, Any], certificate: bytes | None = None
    ) -> Direct:
        case = self.pick(*cases)
        return Direct(target=self.target, case=case, arguments=arguments, certificate=certificate)


Reader = Callable[[Element, Setting], ServiceRequest]


@dataclass(frozen=True)
class Service:
    """`roles` has a letter from ROLES for each that may send it."""

    variant: str
    element: str
    roles: str
    read: Reader
    critical: bool = False
    dating: Dating = Dating.NOBODY
    dcc_only: bool = False

    @property
    def senders(self) -> tuple[Role, ...]:
        return tuple(ROLES[letter] for letter in self.roles)
