"""reference/alerts.md: the events of devices, and the DCC's alerts."""

from docs.generate.markdown import series, table
from smetsim.harness.alerts import DCC_NAMES
from smetsim_core.firmware.events import EVENTS
from smetsim_core.gbcs.alert_names import ALERT_NAMES
from smetsim_dcc.duis.alert_codes import ALERT_CODES, ANY_REFUSAL


def regions() -> list[str]:
    return [_device_alerts(), _dcc_alerts()]


def _device_alerts() -> str:
    rows = []
    for code, event in sorted(EVENTS.items()):
        log = event.log.value if event.log else "None"
        log = log if event.logged_at_first else f"{log}, if asked for"
        to = " and ".join(f"the {party.value}" for party in event.to) or "nobody"
        rows.append((f"0x{code:04X}", ALERT_NAMES[code], event.meaning, log, to))
    return table(("Code", "Name", "Event", "Log", "Alert goes to"), rows)


def _dcc_alerts() -> str:
    rows = []
    for code, alert in ALERT_CODES.items():
        codes = [reason.duis_code for reason in alert.reasons]
        codes = ["I0", *codes] if alert.also_as_news or not codes else codes
        given = "The refusal's" if alert.reasons is ANY_REFUSAL else series(codes, "or")
        rows.append((code, DCC_NAMES[code], alert.meaning, alert.to, given, alert.source))
    return table(("Alert", "Name", "When", "To", "Response Code", "Source"), rows)
