"""Words for the numbers in a message."""

from smetsim.decoding.other_alerts import OTHER_ALERTS
from smetsim_core.gbcs.alerts import TAMPERS, Code

CLUSTERS = {
    0x0000: "Basic",
    0x000A: "Time",
    0x0700: "Price",
    0x0701: "Demand Response and Load Control",
    0x0702: "Metering",
    0x0703: "Messaging",
    0x0705: "Prepayment",
    0x0707: "Calendar",
    0x0708: "Device Management",
    0x0709: "Events",
}
DLMS_RESULTS = {
    0: "success",
    1: "hardware fault",
    2: "temporary failure",
    3: "read or write denied",
    4: "object undefined",
    9: "object class inconsistent",
    11: "object unavailable",
    12: "type unmatched",
    13: "scope of access violated",
    250: "other reason",
}
UNIVERSAL_TAGS = {
    0x01: "BOOLEAN",
    0x02: "INTEGER",
    0x03: "BIT STRING",
    0x04: "OCTET STRING",
    0x05: "NULL",
    0x06: "OBJECT IDENTIFIER",
    0x0A: "ENUMERATED",
    0x0C: "UTF8String",
    0x13: "PrintableString",
    0x17: "UTCTime",
    0x18: "GeneralizedTime",
    0x30: "SEQUENCE",
    0x31: "SET",
}

_CAPITALS = {"gpf", "chf", "gsme", "smhan", "utrn"}
_VOLTAGES = ("AVERAGE_", "EXTREME_", "SWELL", "SAG")


def _words(name: str) -> str:
    return " ".join(w.upper() if w in _CAPITALS else w for w in name.lower().split("_"))


def _alert_names() -> dict[int, str]:
    names = {code: f"tamper, {_words(kind)}" for kind, code in TAMPERS.items()}
    for code in Code:
        voltage = code.name.startswith(_VOLTAGES)
        names[code] = "voltage " * voltage + _words(code.name)
        if voltage or code is Code.SUPPLY_INTERRUPTED:
            names |= {code + phase: f"{names[code]}, phase {phase}" for phase in (1, 2, 3)}
    for phase, where in enumerate(("", ", phase 1", ", phase 2", ", phase 3")):
        names[Code.OUTAGE_RESTORED + 2 * phase] = f"outage restored{where}"
        names[Code.OUTAGE_RESTORED + 2 * phase + 1] = f"long outage restored{where}"
    return OTHER_ALERTS | names


ALERT_NAMES = _alert_names()


def alert_name(code: int) -> str:
    return f"0x{code:04X} {ALERT_NAMES.get(code, '(unknown)')}"
