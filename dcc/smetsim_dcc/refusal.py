"""Why the DCC refuses something, in the codes of DUIS."""

from enum import Enum

from msgspec import Struct

from smetsim_core.errors import InputError, WireError
from smetsim_core.services.transform import WrongDeviceError


class Reason(Enum):
    UNKNOWN_USER = "E1"
    ROLE = "E2"
    NOT_REGISTERED = "E4"
    DEVICE_STATUS = "E5"
    DEVICE_TYPE = "E11"
    DELIVERY = "E12"
    SERVICE = "E13"
    UNKNOWN_DEVICE = "E19"
    REFERENCE = "E48"
    BODY = "E49"
    NOTHING_TO_CANCEL = "E52"
    DUPLICATE = "E55"
    AUTHENTICATION = "E100"
    NOT_DELIVERED = "N12"
    NO_RESPONSE = "N13"
    NOT_CERTIFIED = "not_certified"
    NOT_REPLACED = "not_replaced"
    ANOMALY = "anomaly"
    LIMIT = "limit"


class RefusedError(Exception):
    def __init__(self, reason: Reason, text: str) -> None:
        super().__init__(text)
        self.reason = reason


REFUSALS = (RefusedError, InputError, WireError)


class Subject(Struct):
    """As much as is known so far of what a party sent, for an error to cite."""

    counter: int | None = None
    target: str | None = None
    code: int | None = None


def reason_for(error: Exception) -> Reason:
    if isinstance(error, RefusedError):
        return error.reason
    return Reason.DEVICE_TYPE if isinstance(error, WrongDeviceError) else Reason.BODY
