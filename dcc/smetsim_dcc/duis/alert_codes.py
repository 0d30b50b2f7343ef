"""The one table of the DCC alerts that smetsim raises."""

from dataclasses import dataclass

from smetsim_dcc.refusal import Reason, Source


@dataclass(frozen=True)
class AlertCode:
    """A DCC alert, which goes `to` those parties.

    Its Response Code is that of one of its `reasons`, or I0 if it has none.
    One that `ends` a request comes in place of the device's response.
    """

    to: str
    meaning: str
    reasons: tuple[Reason, ...] = ()
    ends: bool = False
    source: Source = "recalled"
    also_as_news: bool = False
    """Whether it also comes with I0, about no request."""


ANY_REFUSAL = tuple(Reason)

_SENDER, _OWNER, _OPERATOR = "The sender", "The schedule's owner", "The network operator"
_SUPPLIERS, _REGISTERED = "The suppliers", "The suppliers and network operators"
_SUPPLIER = "The device's supplier"
_IN_A_SEQUENCE = (Reason.PREDECESSOR_FAILED, Reason.AFTER_THE_LAST, Reason.PREDECESSOR_UNANSWERED)

ALERT_CODES = {
    "AD1": AlertCode(_REGISTERED, "A hub has had no power for three minutes"),
    "N1": AlertCode(_OPERATOR, "An ESME is decommissioned"),
    "N2": AlertCode(_OPERATOR, "A GSME is decommissioned"),
    "N3": AlertCode(_SENDER, "A change of tenancy cancels an Other User's held request", ends=True),
    "N4": AlertCode(_OWNER, "A change of tenancy removes an Other User's schedule"),
    "N5": AlertCode(_OWNER, "A schedule is removed, as its device is withdrawn"),
    "N6": AlertCode(_OWNER, "A schedule is removed, as its device is decommissioned"),
    "N7": AlertCode(
        _SENDER, "A request is refused when its time or its turn comes", ANY_REFUSAL, ends=True
    ),
    "N9": AlertCode(_REGISTERED, "A hub is decommissioned"),
    "N10": AlertCode(
        _SENDER,
        "A command that the device future-dates has timed out",
        (Reason.DATED_TIMED_OUT,),
        ends=True,
    ),
    "N11": AlertCode(
        _SENDER, "A held or scheduled command has timed out", (Reason.HELD_TIMED_OUT,), ends=True
    ),
    "N12": AlertCode(_SENDER, "A command was not delivered", (Reason.NOT_DELIVERED,), ends=True),
    "N13": AlertCode(_SENDER, "A command had no response", (Reason.NO_RESPONSE,), ends=True),
    "N14": AlertCode(
        _SENDER, "A request that waited in a sequence is dropped", _IN_A_SEQUENCE, ends=True
    ),
    "N15": AlertCode(
        _SENDER, "A request's predecessor never came", (Reason.NO_PREDECESSOR,), ends=True
    ),
    "N16": AlertCode(_OPERATOR, "A meter is commissioned"),
    "N17": AlertCode(_OWNER, "A schedule is removed, as its owner is no longer registered"),
    "N20": AlertCode(_SENDER, "A firmware image is too large for the WAN"),
    "N24": AlertCode(_SENDER, "A device has joined the SMHAN"),
    "N25": AlertCode(_SENDER, "A device did not join the SMHAN within its window"),
    "N26": AlertCode(_SENDER, "A device did not take the credentials in a 6.23"),
    "N27": AlertCode("The former supplier", "A device has another supplier"),
    "N30": AlertCode(_SUPPLIERS, "A CHF's Device Log is restored"),
    "N31": AlertCode(_SUPPLIERS, "A GPF's Device Log is restored"),
    "N33": AlertCode(
        _SENDER, "A held request is cancelled, as its device is decommissioned", ends=True
    ),
    "N34": AlertCode(
        _SENDER, "A held request is cancelled, as its hub is decommissioned", ends=True
    ),
    "N37": AlertCode(_OWNER, "A schedule is removed, as its hub is withdrawn"),
    "N38": AlertCode(
        _SENDER, "A held request is cancelled, as the supplier has changed", ends=True
    ),
    "N39": AlertCode(_SUPPLIERS, "A PPMID has sent the DCC an alert"),
    "N42": AlertCode("That party", "A party's credentials are on a device"),
    "N43": AlertCode(_SUPPLIERS, "A PPMID is removed from a hub"),
    "N46": AlertCode(
        _SENDER, "A request is over an anomaly threshold, and is quarantined", ends=True
    ),
    "N49": AlertCode(_SUPPLIER, "The inventory has a device's new firmware version"),
    "N50": AlertCode(_SUPPLIER, "A device reports firmware that is certified but no longer active"),
    "N51": AlertCode(_SUPPLIER, "A device reports a version that is not certified"),
    "N52": AlertCode(_SUPPLIER, "A GPF reports another version than the inventory's for the GSME"),
    "N54": AlertCode(
        "The suppliers, or with E59 the sender",
        "A hub has sent a Sub GHz alert",
        (Reason.SUB_GHZ,),
        ends=True,
        also_as_news=True,
    ),
    "N58": AlertCode(_OPERATOR, "An ESME's auxiliary controllers are reconfigured"),
    "N59": AlertCode(_SENDER, "A firmware image has reached a device's hub"),
    "N60": AlertCode(_SENDER, "A firmware image has not reached the hub in time"),
    "N61": AlertCode(_SENDER, "A hub has failed to pass an image to a device"),
    "N62": AlertCode(_SENDER, "A hub has passed an image to a device"),
    "N64": AlertCode(_SUPPLIERS, "A hub has activated new firmware of its own"),
}


def response_code(alert: str, reason: Reason | None) -> str:
    reasons = ALERT_CODES[alert].reasons
    assert reason in (reasons or (None,)) or (reason is None and ALERT_CODES[alert].also_as_news)
    return reason.duis_code if reason else "I0"
