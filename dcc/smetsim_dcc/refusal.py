"""Why the DCC refuses or fails something: the one table of its response codes."""

from dataclasses import dataclass
from enum import Enum
from typing import Literal

from msgspec import Struct

from smetsim_core.errors import InputError, WireError
from smetsim_core.services import errors

Source = Literal["read", "recalled", "chosen"]
"""How sure a code is: read in a copy of DUIS's table, recalled but not confirmed, or chosen."""


@dataclass(frozen=True)
class Answer:
    """`duis` is the Response Code. The `errors` topic has `topic` as its code, if that is given.

    One that is `strict` is given only with `dcc.strict`.
    """

    duis: str
    source: Source
    meaning: str
    topic: str = ""
    strict: bool = False


class Reason(Enum):
    value: Answer

    UNKNOWN_USER = Answer("E1", "read", "The DCC does not know the sender")
    ROLE = Answer("E2", "read", "The sender's role may not send the request")
    NOT_REGISTERED = Answer("E4", "read", "The sender is not registered for the device")
    DEVICE_STATUS = Answer("E5", "read", "The device's status does not allow the request")
    DEVICE_TYPE = Answer("E11", "read", "The request is not for that type of device")
    DELIVERY = Answer("E12", "read", "The Command Variant does not suit the request")
    WRONG_URL = Answer("E13", "read", "The request was sent to the wrong service")
    LOCAL_DELIVERY = Answer("E17", "read", "Only a supplier gets local delivery", strict=True)
    UNKNOWN_DEVICE = Answer("E19", "read", "The target is not in the inventory")
    NOT_DELIVERED = Answer("E20", "read", "The device could not be reached", "N12")
    NO_RESPONSE = Answer("E21", "read", "The device did not respond", "N13")
    DATED_TIMED_OUT = Answer("E30", "read", "A future-dated command timed out", "N13")
    HELD_TIMED_OUT = Answer("E31", "recalled", "A held or scheduled command timed out", "N13")
    FIRST_HAS_PREDECESSOR = Answer("E40", "recalled", "A first request names a predecessor")
    SEQUENCE_LOOP = Answer("E41", "recalled", "The sequence would be a loop")
    SECOND_SUCCESSOR = Answer("E42", "recalled", "The predecessor already has a successor")
    PREDECESSOR_FAILED = Answer("E43", "recalled", "The predecessor has failed")
    NO_PREDECESSOR = Answer("E44", "recalled", "The predecessor did not come within 2 minutes")
    CANNOT_BE_SEQUENCED = Answer("E45", "recalled", "Such a request cannot be in a sequence")
    AFTER_THE_LAST = Answer("E46", "recalled", "The request follows the last request of a sequence")
    PREDECESSOR_UNANSWERED = Answer("E47", "recalled", "The predecessor had no response")
    REFERENCE = Answer("E48", "recalled", "The variant is not one of the Service Reference's")
    BODY = Answer("E49", "recalled", "The body is not the variant's, or a value in it is wrong")
    LIMIT = Answer("E49", "chosen", "One of smetsim's limits is reached", "limit")
    ANOTHERS_MPXN = Answer("E49", "chosen", "A 6.23's MPxN is not the meter's own", strict=True)
    SCHEDULE_IN_THE_PAST = Answer("E49", "chosen", "A schedule starts in the past", strict=True)
    CORRECTION_NOT_CERTIFIED = Answer(
        "E49", "chosen", "An 8.4 names a product that is not certified", "not_certified"
    )
    OTHER_USE_CASE = Answer("E51", "recalled", "A signed command is of another use case", "E49")
    NOTHING_TO_CANCEL = Answer("E52", "recalled", "The DCC holds nothing to cancel")
    HELD_BUT_NOT_FIRST = Answer("E53", "recalled", "A held request is not first in its sequence")
    DUPLICATE = Answer("E55", "recalled", "The Request ID is in use, or the request is a repeat")
    NOT_SUPPORTED = Answer("E56", "chosen", "smetsim does not support the request", "E13")
    GBCS_VERSION = Answer("E57", "recalled", "The device's GBCS version cannot carry the request")
    SUB_GHZ = Answer(
        "E59", "recalled", "A hub discarded the command, for its Sub GHz duty cycle", "N54"
    )
    AUTHENTICATION = Answer("E100", "recalled", "A signature is wrong, or is not the sender's")
    EXECUTION_TIME = Answer(
        "E1000", "recalled", "The ExecutionDateTime is past, or over 30 days ahead", strict=True
    )
    PERIOD = Answer("E1003", "recalled", "A period ends before it starts", "E49")
    UNKNOWN_IN_BODY = Answer("E1008", "recalled", "A device named in the body is unknown", "E19")
    SCHEDULES_OF_UNKNOWN = Answer("E1008", "recalled", "A 5.2's or 5.3's device is unknown", "E49")
    NO_SCHEDULE_TO_READ = Answer("E050201", "recalled", "The sender has no such schedule", "E49")
    NO_SCHEDULES_TO_READ = Answer(
        "W050201", "recalled", "The sender has no schedule for the device", "E49"
    )
    NO_SCHEDULE_TO_DELETE = Answer("E050301", "recalled", "The sender has no such schedule", "E49")
    NO_SCHEDULES_TO_DELETE = Answer(
        "W050301", "recalled", "The sender has no schedule for the device", "E49"
    )
    CANNOT_DECOMMISSION = Answer("E080301", "recalled", "The device's status bars 8.3", "E5")
    ALREADY_NOTIFIED = Answer("E120201", "recalled", "The ID is already in the inventory", "E5")
    ONE_ID_FOR_A_HUB = Answer("E120201", "read", "A hub's CHF and GPF have one ID", "E49")
    NOT_CERTIFIED = Answer(
        "E120203", "recalled", "The device is not a certified product", "not_certified"
    )
    VERSION_UNKNOWN = Answer("E110101", "recalled", "An 11.1's version is not certified")
    VERSION_NOT_ACTIVE = Answer("E110102", "recalled", "The version is certified, but not active")
    IMAGE_HASH = Answer("E110103", "recalled", "The image's hash is not that version's")
    PASSED_OVER = Answer("W110101", "read", "Some of the request's devices are passed over")
    PPMID_VERSION_UNKNOWN = Answer("E110401", "chosen", "An 11.4's version is not certified")
    PPMID_VERSION_NOT_ACTIVE = Answer(
        "E110402", "chosen", "The version is certified, but not active"
    )
    PPMID_IMAGE_HASH = Answer("E110403", "chosen", "The image's hash is not that version's")
    PPMIDS_PASSED_OVER = Answer("W110401", "read", "Some of the request's devices are passed over")
    NOT_REPLACED = Answer("I0", "chosen", "A device did not take a credential", "not_replaced")
    ANOMALY = Answer("I99", "chosen", "An anomaly threshold holds the request for good", "anomaly")

    @property
    def duis_code(self) -> str:
        return self.value.duis

    @property
    def has_exact_code(self) -> bool:
        """Whether DUIS says more than the `errors` topic's own code does."""
        return bool(self.value.topic) and self.value.source != "chosen"

    @property
    def topic_code(self) -> str:
        return self.value.topic or self.value.duis


class RefusedError(Exception):
    """`device` is the one that the inventory lacks, where that is the reason."""

    def __init__(self, reason: Reason, text: str, device: str | None = None) -> None:
        super().__init__(text)
        self.reason = reason
        self.device = device


REFUSALS = (RefusedError, InputError, WireError)

_BY_ERROR = {
    errors.WrongDeviceError: Reason.DEVICE_TYPE,
    errors.WrongVersionError: Reason.GBCS_VERSION,
    errors.WrongRoleError: Reason.ROLE,
    errors.PeriodError: Reason.PERIOD,
    errors.NotSupportedError: Reason.NOT_SUPPORTED,
}


class Subject(Struct):
    """As much as is known so far of what a party sent, for an error to cite."""

    counter: int | None = None
    target: str | None = None
    code: int | None = None


def reason_for(error: Exception, subject: Subject) -> Reason:
    if not isinstance(error, RefusedError):
        return next((r for kind, r in _BY_ERROR.items() if isinstance(error, kind)), Reason.BODY)
    return error.reason if error.device in (None, subject.target) else Reason.UNKNOWN_IN_BODY
