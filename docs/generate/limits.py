"""reference/limits.md: every limit, with its figures taken from the constants that enforce it.

In a row's `limit`, `{module.NAME}` stands for that constant, and a bare `{NAME}` for one in
`smetsim_core.limits`. `{NAME:size}` is written in octets, KiB, MiB or GiB.
"""

import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

import smetsim
from docs.generate import docstrings
from docs.generate.markdown import code, table
from smetsim_core import utc

_FIGURE = re.compile(r"\{([\w.]+)(?::(\w+))?\}")
_CONSOLE = Path(smetsim.__file__).parent / "console"


class Limit(NamedTuple):
    what: str
    limit: str
    past_it: str = ""


_REFUSED = "The DCC refuses it on `errors`."
_FAILS = "The operation fails."

ONE_INPUT = (
    Limit("A GBCS command", "{smetsim_core.gbcs.wire.MAX_MESSAGE:size}", _REFUSED),
    Limit("A message on a `send` topic", "{MAX_PAYLOAD:size}", _REFUSED),
    Limit("A control request", "{MAX_CONTROL_REQUEST:size}", "It fails, or gets HTTP 413."),
    Limit(
        "A profile",
        "{MAX_PROFILE:size} and {MAX_PROFILE_ROWS} rows, with values up to"
        " {smetsim.home.tables.MAX_VOLTS} V or a load of {smetsim.home.tables.MAX_LOAD}",
        _FAILS,
    ),
    Limit(
        "DUIS XML",
        "{MAX_PAYLOAD:size}, {MAX_XML_DEPTH} levels deep",
        "The DCC refuses it on `errors`, or with HTTP 400 or 413.",
    ),
    Limit(
        "JSON and CBOR",
        "{smetsim_core.documents.MAX_NESTING} levels deep,"
        " and {smetsim_core.documents.MAX_VALUES} values",
        "A request is refused on `errors`, and an operation fails.",
    ),
    Limit(
        "DLMS and ASN.1",
        "{smetsim_core.gbcs.wire.MAX_DEPTH} levels deep",
        "Decoding fails, and a device raises 0x8F1E.",
    ),
    Limit(
        "One `advance`",
        "{smetsim.home.tables.TEN_YEARS:days} days, and not past {smetsim_core.utc.LAST:year}",
        _FAILS,
    ),
    Limit("A request to the SMKI service", "{MAX_SMKI_REQUEST:size}", "It gets HTTP 413."),
)

A_HOME = (
    Limit(
        "Messages waiting for a busy home or worker",
        "{MAX_WAITING_INPUTS}, or {MAX_WAITING_OCTETS:size}",
        "A new one is refused on `errors`, with an error reply or with HTTP 429."
        " Fleet-wide requests have the same limit, across the fleet.",
    ),
    Limit(
        "Requests open on one HTTP port",
        "{MAX_OPEN_POSTS}, each with {smetsim.front.server.UPLOAD_SECONDS} s to arrive",
        "One too many gets HTTP 429. One that is too slow gets HTTP 408.",
    ),
    Limit(
        "Posts kept for one URL",
        "{MAX_POSTS}, or {MAX_POST_OCTETS:size}",
        "New ones are lost, with a warning, and `smetsim status` counts them.",
    ),
    Limit(
        "Commands awaiting a response",
        "{MAX_OUTSTANDING_COMMANDS}, or {MAX_OUTSTANDING_OCTETS:size}",
        "A new one is refused on `errors`.",
    ),
    Limit(
        "Commands that the hub holds for a device",
        "{smetsim_core.assumptions.MAX_HELD_MESSAGES}",
        "A command is not delivered, and its sender gets N12.",
    ),
    Limit(
        "Messages that a device or the hub holds while its link is down",
        "{smetsim_core.assumptions.MAX_HELD_MESSAGES}",
        "The oldest is lost, with a `dropped` event.",
    ),
    Limit("Read schedules", "{MAX_SCHEDULES}", "A new one is refused on `errors`."),
    Limit(
        "DUIS requests that the DCC holds",
        "{MAX_HELD_REQUESTS}",
        "A new one is refused on `errors`.",
    ),
    Limit("Devices in the inventory", "{MAX_INVENTORY}", "A new one is refused on `errors`."),
    Limit(
        "Pre-Commands out for signing, and commands out with an HHT",
        "{MAX_REMEMBERED} each",
        "The oldest is treated as plain GBCS.",
    ),
    Limit(
        "DUIS requests that the DCC knows again as duplicates",
        "{MAX_REMEMBERED}",
        "The oldest can run again.",
    ),
    Limit("Faults", "{MAX_FAULTS} on each link, and as many in the DCC", _FAILS),
    Limit(
        "Messages that faults keep back",
        "{MAX_LATE_MESSAGES} on each link",
        "A fault that would keep one more lets it by.",
    ),
    Limit(
        "Snapshots",
        "{MAX_SNAPSHOTS}, with names of up to {smetsim.engine.operations.MAX_NAME} characters",
        _FAILS,
    ),
    Limit(
        "Events that a Python harness keeps",
        "{smetsim.harness.harness.MAX_EVENTS}",
        "The oldest is forgotten.",
    ),
)

_QUEUE = "{smetsim_broker.sessions.MAX_QUEUED}, or {MAX_QUEUED_OCTETS:size}"
THE_BROKER = (
    Limit("An MQTT packet", "{MAX_PACKET:size}", "The broker disconnects the client."),
    Limit(
        "Large packets",
        "Those over {smetsim_broker.connection._LARGE:size} are read"
        " {smetsim_broker.embedded._LARGE_AT_ONCE} at a time,"
        " each within {smetsim_broker.embedded.LARGE_SECONDS} s",
        "A further packet waits. The broker disconnects a client that is too slow.",
    ),
    Limit("Messages queued for a subscriber", _QUEUE, "New ones are lost."),
    Limit(
        "Messages queued for all subscribers",
        "{MAX_ALL_QUEUED_OCTETS:size}",
        "The fullest session ends. A session with no connection counts double.",
    ),
    Limit("Messages queued for the home", _QUEUE, "The sender waits for its acknowledgement."),
    Limit(
        "Retained messages",
        "{MAX_RETAINED}, or {MAX_RETAINED_OCTETS:size}",
        "A new one is delivered, but is not retained.",
    ),
    Limit(
        "Sessions",
        "{MAX_SESSIONS}, with client IDs of up to {MAX_CLIENT_ID} characters",
        "The session that has been away longest ends."
        " If none is away, or if its ID is too long, the client is refused.",
    ),
    Limit(
        "A session's subscriptions",
        "{MAX_FILTERS}, and {MAX_FILTER_TEXT} characters in all",
        "The subscription is refused.",
    ),
)

FILES_AND_OPTIONS = (
    Limit("A home file", "{smetsim.home.config.MAX_FILE:size}"),
    Limit(
        "A scenario",
        "{smetsim.home.config.MAX_FILE:size} and {smetsim_core.documents.MAX_VALUES} values,"
        " {smetsim_core.documents.MAX_NESTING} levels deep,"
        " with a seed up to {smetsim.scenarios.loading.MAX_SEED}",
    ),
    Limit("A key or certificate file", "{smetsim.home.key_files.MAX_FILE:size}"),
    Limit("A file for `send`", "{MAX_PAYLOAD:size}"),
    Limit("A file for `decode`", "{smetsim.decoding.sources.MAX_FILE:size}"),
    Limit(
        "A fleet",
        "{smetsim.hosts.fleet.plan.MAX_HOMES} homes, {smetsim.hosts.fleet.plan.MAX_WORKERS} workers"
        " and {smetsim.hosts.fleet.plan.MAX_SHARDS} shards,"
        " with a `--shard-timeout` up to {smetsim.hosts.fleet.launch.MAX_SHARD_TIMEOUT} s",
    ),
    Limit("`--speed`", "{smetsim.hosts.options.MAX_SPEED}"),
)

TRIED = (ONE_INPUT, A_HOME, THE_BROKER, FILES_AND_OPTIONS)
"""Each of these rows needs a check in tests/fuzzing, which tries it under a memory cap."""

OTHERS = (
    Limit(
        "An 11.1 or 11.4, as a request or as a file",
        "{MAX_FIRMWARE_REQUEST:size}, in place of the usual {MAX_PAYLOAD:size}",
        "It is refused, as any request that is too large is.",
    ),
    Limit(
        "A firmware image",
        "{MAX_IMAGE:size}",
        "`smetsim request` and a harness refuse it. The DCC answers it with N20.",
    ),
    Limit("Devices in one 11.1 or 11.4", "{MAX_FIRMWARE_DEVICES}", "The request is refused."),
    Limit(
        "Firmware requests for which a fleet's home waits on other homes",
        "{MAX_UNANSWERED_ORDERS}",
        "A new one is refused on `errors`.",
    ),
    Limit(
        "Requests in one sequence",
        "{smetsim_dcc.scheduling.sequences.LONGEST}",
        "The next gets E46.",
    ),
    Limit(
        "Sequenced requests that are waiting or under way",
        "{MAX_SEQUENCED}",
        "A new one is refused on `errors`.",
    ),
    Limit(
        "Schedules in the DUIS response to one 5.2",
        "{smetsim_dcc.intake.duis_results._MOST_SCHEDULES}",
        "The request is refused. Read the schedules by their IDs.",
    ),
    Limit(
        "Set Clock's tolerance",
        "{smetsim_core.gbcs.use_cases.set_clock.MAX_TOLERANCE} s",
        "The request is refused.",
    ),
    Limit("Columns in a profile", "{MAX_PROFILE_COLUMNS}", _FAILS),
    Limit(
        "A GBCS message to decode",
        "{smetsim.home.messages.MAX_MESSAGE_SIZE:size},"
        " or {smetsim.home.dumps.MAX_INPUT:size} as it is written",
        "It is refused.",
    ),
    Limit(
        "Further devices and parties in a home file",
        "{smetsim.home.further.MAX_DEVICES} devices and {smetsim.home.further.MAX_PARTIES} parties",
        "The file is refused.",
    ),
    Limit(
        "Devices that are fitted, besides the hub and the HHT",
        "{smetsim_core.gbcs.use_cases.chf_device_log.CAPACITY}, which a CHF Device Log holds",
        "The home file is refused, or `fit` fails.",
    ),
    Limit("`--post-delay`", "{smetsim.hosts.options.MAX_POST_DELAY} s", "The command stops."),
    Limit(
        "Certificates in a certification path",
        "{smetsim_core.smki.path.MAX_PATH}",
        "The path does not verify.",
    ),
    Limit(
        "Pending and former certificates that the SMKI service keeps for a device",
        "{MAX_OTHER_CERTIFICATES}",
        "The one that was used longest ago is forgotten.",
    ),
    Limit(
        "Homes that a `census` names for each of its counts",
        "{smetsim.engine.census.MAX_SAMPLES}",
        "The count includes the others, but does not name them.",
    ),
    Limit(
        "Lost or refused messages that a link or a device remembers",
        "{smetsim_core.kernel.whereabouts.MAX_LOSSES}",
        "The oldest is forgotten, so a `NoResponseError` cannot give it as the cause.",
    ),
    Limit(
        "Stretches of consumption that a meter with no time can charge again when its time returns",
        "{smetsim_devices.metering.lost_time.MAX_FLOWS}, which is over a year of half-hours",
        "Earlier ones keep the rate and the charge that they first had.",
    ),
)


def regions() -> list[str]:
    return [*map(_table, TRIED), _console(), _table(OTHERS)]


def constants_used() -> set[str]:
    """The full name of each constant that the page gives."""
    texts = (row.limit for rows in (*TRIED, OTHERS) for row in rows)
    named = {_in_full(name) for text in texts for name, _ in _FIGURE.findall(text)}
    return named | {f"{module}.{name}" for module, name in _console_constants()}


def _table(rows: tuple[Limit, ...]) -> str:
    filled = ((what, _FIGURE.sub(_figure, limit), past_it) for what, limit, past_it in rows)
    return table(("What", "Limit", "Past it"), filled)


def _in_full(name: str) -> str:
    return name if "." in name else f"smetsim_core.limits.{name}"


def _figure(placeholder: re.Match[str]) -> str:
    value = int(resolve_name(_in_full(placeholder[1])))
    match placeholder[2]:
        case "size":
            return _size(value)
        case "days":
            return f"{value // 86_400:,}"
        case "year":
            return utc.iso(value - utc.SECOND)[:4]
    return f"{value:,}"


def _size(octets: int) -> str:
    for unit, each in (("GiB", 2**30), ("MiB", 2**20), ("KiB", 2**10)):
        if octets % each == 0:
            return f"{octets // each:,} {unit}"
    return f"{octets:,} octets"


def _console() -> str:
    rows = (
        (
            code(name),
            f"{getattr(import_module(module), name):,}",
            docstrings.of_constant(module, name),
        )
        for module, name in _console_constants()
    )
    return table(("Constant", "Limit", "What it limits"), rows)


def _console_constants() -> Iterator[tuple[str, str]]:
    for file in sorted(_CONSOLE.rglob("*.py")):
        module = ".".join(("smetsim.console", *file.relative_to(_CONSOLE).with_suffix("").parts))
        names = docstrings.described(docstrings.parsed(file).body)
        yield from ((module, name) for name in names if name.startswith("MAX_"))
