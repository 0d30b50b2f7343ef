"""The selected rows as a file: JSON, CSV or pcap."""

import csv
import io
import json
from datetime import datetime

from smetsim.console.calls import Answer, Call, Download
from smetsim.console.messages.ledger import ledger_of
from smetsim.console.messages.rows import Row
from smetsim.console.messages.selection import select
from smetsim.console.messages.wording import Wording
from smetsim.decoding.pcap import PcapWriter
from smetsim_core.errors import InputError
from smetsim_core.services.mmc.tables import for_a_spreadsheet

COLUMNS = (
    *("n", "time", "last_time", "kind", "code", "title", "service_requests", "party", "party_id"),
    *("sent_by", "device", "device_id", "counter", "party_counter", "outcome", "reason", "count"),
)


async def export(call: Call) -> Answer:
    """The path ends in the format."""
    if call.rest not in _FORMATS:
        raise InputError(f"there is no format {call.rest[:20]!r}: choose from json, csv, pcap")
    home, (kind, write) = await call.home.reader(), _FORMATS[call.rest]
    await ledger_of(call.home).catch_up(home)
    rows = select(ledger_of(call.home), home.roster, call.query)
    return Download(f"messages.{call.rest}", kind, write(rows, Wording(home.roster)))


def as_json(rows: list[Row], wording: Wording) -> bytes:
    """Each row has its `events`, as the home published them."""
    listed = [
        {name: _or_none(wording.summary(row)[name]) for name in COLUMNS}
        | {"events": [{k: v for k, v in e.items() if k not in ("n", "alert")} for e in row.events]}
        for row in rows
    ]
    return json.dumps(listed, indent=2).encode()


def as_csv(rows: list[Row], wording: Wording) -> bytes:
    """Text that a spreadsheet would run as a formula is given a leading apostrophe."""
    writer = csv.writer(out := io.StringIO())
    writer.writerow(COLUMNS)
    for summary in map(wording.summary, rows):
        writer.writerow(for_a_spreadsheet(summary[name]) for name in COLUMNS)
    return out.getvalue().encode(errors="replace")


def as_pcap(rows: list[Row], _: Wording) -> bytes:
    """Each message once, in the order in which they passed the DCC."""
    messages = {event["n"]: event for row in rows for event in row.events if "gbcs" in event}
    writer = PcapWriter(out := io.BytesIO())
    for _number, event in sorted(messages.items()):
        writer.write(datetime.fromisoformat(event["time"]), bytes.fromhex(event["gbcs"]))
    return out.getvalue()


def _or_none(value: object) -> object:
    return None if value == "" else value


_FORMATS = {
    "json": ("application/json", as_json),
    "csv": ("text/csv", as_csv),
    "pcap": ("application/vnd.tcpdump.pcap", as_pcap),
}
