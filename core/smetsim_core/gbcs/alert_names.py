"""A few words for each alert code."""

from smetsim_core.gbcs.alerts import TAMPERS, Code

_OTHERS = {
    0x8010: "current too high",
    0x8011: "current too high, phase 1",
    0x8013: "current too high, phase 3",
    0x8014: "power factor low",
    0x8015: "power factor no longer low",
    0x8016: "current too high, phase 2",
    0x8184: "valve test run",
    0x819D: "GSME left a command unfetched",
    0x819E: "tap-off message failed",
    0x81A0: "meter integrity warning",
    0x81A1: "battery cover shut",
    0x81A2: "hub plugged into the ESME",
    0x81A3: "hub unplugged from the ESME",
    0x81A4: "tunnel closing refused",
    0x81A5: "local port used",
    0x81A6: "consumer acknowledged a message",
    0x81AC: "measuring error",
    0x81AD: "metrology firmware did not verify",
    0x81AE: "non-volatile memory error",
    0x81AF: "program execution error",
    0x81B0: "program storage error",
    0x81B1: "RAM error",
    0x81B2: "hardware reset unexpectedly",
    0x81B3: "watchdog error",
    0x81B4: "gas flow over the meter's capacity",
    0x81B5: "air in the gas",
    0x81B6: "gas flowing backwards",
    0x81B7: "phases out of order",
    0x81B8: "polarity wrong",
    0x81B9: "meter cover shut",
    0x81BA: "tunnel request refused",
    0x81BB: "current flowing backwards",
    0x81BC: "magnetic field gone",
    0x81BD: "supply failed to connect",
    0x81C0: "supply failed to disconnect",
    0x81C1: "terminal cover shut",
    0x81C2: "no longer tilted",
    0x81C3: "tamper, tilted",
    0x81C4: "UTRN keypad entry suspended",
    0x81C5: "UTRN refused in a lock-out",
    0x8F1B: "firmware did not verify at start-up",
    0x8F1C: "firmware did not verify",
    0x8F1F: "battery low",
    0x8F29: "lost GSME not found in three searches",
    0x8F43: "new firmware running",
    0x8F53: "other authentication or authority failure",
    0x8F60: "unusually many bad commands",
    0x8F64: "UTRN for another device",
    0x8F72: "firmware verified",
    0x8F82: "battery capacity reset",
    0x8F84: "message not delivered to the ESME",
    0x8F89: "firmware not transferred",
    0x8F8A: "firmware transferred",
    0x8F8B: "firmware version",
}
"""The codes that real devices raise and smetsim's do not."""

_CAPITALS = {"gpf", "chf", "gsme", "smhan", "utrn"}
_VOLTAGES = ("AVERAGE_", "EXTREME_", "SWELL", "SAG")


def _words(name: str) -> str:
    words = " ".join(w.upper() if w in _CAPITALS else w for w in name.lower().split("_"))
    return words.replace("sub ghz", "Sub GHz")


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
    return _OTHERS | names


ALERT_NAMES = _alert_names()


def name_of_alert(code: int) -> str:
    """The name of any device alert's code, such as "clock not adjusted" for 0x8F0C."""
    return ALERT_NAMES.get(code, "(unknown)")


def alert_name(code: int) -> str:
    return f"0x{code:04X} {name_of_alert(code)}"
