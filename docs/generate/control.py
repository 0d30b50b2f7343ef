"""reference/control.md: each control operation under its subject."""

from collections.abc import Iterator

from docs.generate import docstrings, inspect_facts
from docs.generate.keys import keys_of
from docs.generate.markdown import blocks, code, link, table
from smetsim.engine.operations import OPERATIONS

SUBJECTS = {
    "Time": "now settle advance skew drift network_time",
    "State": "describe inspect census snapshot restore reset",
    "Supply and load": "power area_power voltage load",
    "At the premises": "press top_up boost tamper fit remove",
    "Devices": "restart fail_activation operational_update",
    "Links and faults": "wan han fault dcc_fault clear_faults",
    "The gas meter and ZigBee": "wake tunnel flags cbke change_network_key renew_link_key",
    "Sub GHz": "interference change_channel duty_cycle sub_ghz_full",
    "The Hand Held Terminal": "hht_scan hht_join hht_deliver",
    "Registration and keys": "register certify new_dcc_keys new_root send_keys",
    "Posts to URLs": "posts read_post resend_posts discard_posts",
}


def regions() -> list[str]:
    subjects = {subject: names.split() for subject, names in SUBJECTS.items()}
    for name in OPERATIONS.keys() - {name for names in subjects.values() for name in names}:
        raise docstrings.UndescribedError(f"{name} has no subject in {__name__}.SUBJECTS")
    rows = ((s, ", ".join(link(code(n), n) for n in names)) for s, names in subjects.items())
    index = table(("Subject", "Operations"), rows)
    sections = (part for subject in subjects.items() for part in _section(*subject))
    return [blocks([index, *sections]), inspect_facts.region()]


def _section(subject: str, names: list[str]) -> Iterator[str]:
    yield f"## {subject}"
    for name in names:
        yield f"### {name}"
        yield docstrings.of_class(OPERATIONS[name])
        yield keys_of(OPERATIONS[name], "Argument")
