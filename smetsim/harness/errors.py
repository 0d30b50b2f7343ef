"""What a harness raises."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from smetsim_core.errors import SmetsimError


class ControlError(SmetsimError):
    """The home refused a control request, or did not answer it."""


class DccError(SmetsimError):
    """The DCC refused something, or could not deliver it."""

    code: str
    """The DCC's code, such as E4 for a refusal or N12 for a command that was not delivered."""
    duis_code: str
    """DUIS's Response Code, which for a request that went as JSON may be more exact."""

    def __init__(self, code: str, text: str, duis_code: str | None = None) -> None:
        super().__init__(f"{code}: {text}")
        self.code = code
        self.duis_code = duis_code or code

    @classmethod
    def of(cls, problem: dict[str, Any]) -> "DccError":
        """Make the error for a message on the `errors` topic."""
        return cls(problem["code"], problem["error"], problem.get("duis_code"))


class Cause(StrEnum):
    """Why a command has had no response. Each member equals its name in lower case."""

    ASLEEP = "asleep"
    """The hub holds the command until the gas meter wakes."""
    WAN_DOWN = "wan_down"
    """The WAN has been cut."""
    HUB_NOT_JOINED = "hub_not_joined"
    """The WAN is up, but the hub has not joined it."""
    NO_POWER = "no_power"
    """The device or its hub has no power."""
    OFF_SMHAN = "off_smhan"
    """The device is not on the SMHAN."""
    NOT_AT_PREMISES = "not_at_premises"
    """The device or its hub has been taken out."""
    REFUSED = "refused"
    """The command failed one of the device's checks, so no response will come."""
    IN_TRANSIT = "in_transit"
    """The command or its response is crossing a WAN that has latency."""
    FAULT_LOST = "fault_lost"
    """An injected fault dropped or corrupted the command or its response."""
    FAULT_HOLDS = "fault_holds"
    """An injected fault is keeping the command or its response back."""
    HELD_BY_DCC = "held_by_dcc"
    """The DCC holds the request until its execution time."""
    IN_SEQUENCE = "in_sequence"
    """The DCC holds the request until the one before it in its sequence has succeeded."""
    LOCAL_DELIVERY = "local_delivery"
    """The DCC has returned the command, for an HHT to deliver."""
    NOT_AWAITED = "not_awaited"
    """The DCC is not waiting for a response, as after a reset or a restore."""
    UNKNOWN = "unknown"
    """Nothing in the home's state shows why."""


class NoResponseError(SmetsimError):
    """A command has had no response. The message says why, and what to do about it."""

    cause: Cause
    """Why there is no response, for a program to test, as in `error.cause == "asleep"`."""
    reason: str
    """The part of the message that says why and what to do."""
    until: datetime | None
    """When the cause will pass by itself, such as the gas meter's next wake, if that is known."""
    alert: int | None
    """The code of the alert for a refusal, such as 0x8F1E. It is None for any other cause."""

    def __init__(
        self,
        text: str,
        cause: Cause = Cause.UNKNOWN,
        reason: str = "",
        until: datetime | None = None,
        alert: int | None = None,
    ) -> None:
        super().__init__(text)
        self.cause = cause
        self.reason = reason or text
        self.until = until
        self.alert = alert


class NoAlertError(SmetsimError):
    """An alert did not come in the time allowed. The message says which alerts did."""


class CommandFailedError(SmetsimError):
    """A device responded that the command failed, or alerted that it does not support it."""


class CorrelationError(SmetsimError):
    """A Pre-Command is not what its Service Request asked for."""
