"""The command that sends any Service Request by its number."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from smetsim.cli import options
from smetsim.cli.alerts import Alerts, Wanted
from smetsim.cli.connecting import with_home
from smetsim.cli.output import Json, print_json
from smetsim.home.request_files import binary_in, octets_in
from smetsim.storage.folder import DEFAULT_FOLDER
from smetsim_core.documents import decode_text, read_json, unknown
from smetsim_core.errors import InputError

if TYPE_CHECKING:
    from smetsim.harness.harness import Harness
    from smetsim.harness.outcome import Outcome
    from smetsim_core.services.request import ServiceRequest

_FORMATS = ("text", "json", "csv", "mmc")
_NAMING = ("target", "device", "devices")


def request(
    service: Annotated[str, Argument(help="A variant that `smetsim services` lists.")],
    arguments: Annotated[
        list[str] | None,
        Argument(
            metavar="[DEVICE] [KEY=VALUE]...",
            help="The device, then fields. @FILE reads a value, or all the fields, from a file.",
        ),
    ] = None,
    party: Annotated[
        str | None,
        Option(metavar="NAME", help="Who sends it. The default is the device's registered party."),
    ] = None,
    form: Annotated[
        str, Option("--format", metavar="text|json|csv|mmc", help="How to print the result.")
    ] = "text",
    wake: Annotated[bool, Option(help="Wake a GSME, in place of waiting for it.")] = False,
    wait: Annotated[bool, Option(help="Advance time until the device responds.")] = True,
    first_in_sequence: Annotated[
        bool, Option("--first-in-sequence", help="Begin a sequence of requests.")
    ] = False,
    after: Annotated[
        str | None, Option(metavar="REQUEST_ID", help="Follow that request in its sequence.")
    ] = None,
    list_alerts: Wanted = False,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: Json = False,
) -> None:
    """Send a Service Request in users' units, see it through, and print its result.

    It exits with 1 if the DCC refuses the request, or if the device fails it.
    """
    from smetsim.harness import requesting
    from smetsim_core.services.index import declaration
    from smetsim_core.services.request import DeviceRequest

    form, kind = "json" if as_json else form.strip().lower(), declaration(service)
    if form not in _FORMATS:
        raise unknown("--format", form, _FORMATS)
    if form == "mmc" and not issubclass(kind, DeviceRequest):
        raise InputError(f"the DCC answers {kind.reference()} by itself, so it has no MMC")
    device, fields = _read(arguments or [], kind)

    async def run(home: "Harness") -> "Outcome":
        place: Any = {"first_in_sequence": first_in_sequence, "after": after}
        outcome = await requesting.send(home, service, device, fields, party, **place)
        if wait:
            await requesting.wait_for(home, outcome, wake=wake)
        return outcome

    named = device or next((fields[name] for name in _NAMING if name in fields), None)
    about = requesting.first_of(named) if named else None
    alerts = Alerts(list_alerts)
    outcome = with_home(state, alerts.during(run), number, about=about)
    _print(outcome, form, alerts)
    if form != "json":
        print(alerts.as_text(), end="", file=sys.stdout if form == "text" else sys.stderr)
    if outcome.done:
        outcome.check()


def _read(arguments: list[str], kind: "type[ServiceRequest]") -> tuple[str | None, dict[str, Any]]:
    """The device and the fields. Those that are typed prevail over those in a file."""
    device, filed, typed = None, dict[str, Any](), dict[str, Any]()
    for place, argument in enumerate(arguments):
        key, equals, value = argument.partition("=")
        if argument.startswith("@"):
            filed |= _fields_in(Path(argument[1:]), kind)
        elif equals and key in typed:
            raise InputError(f"{key} is given twice")
        elif equals:
            typed[key] = _from_file(key, value, kind) if value.startswith("@") else value
        elif place:
            raise InputError(f"write {argument!r} as KEY=VALUE, and put any spaces in quotes")
        else:
            device = argument
    if device:
        filed.pop(next((name for name in _NAMING if name in filed), ""), None)
    return device, filed | typed


def _fields_in(path: Path, kind: "type[ServiceRequest]") -> dict[str, Any]:
    """A request's JSON form. Its counter is left out, so that the file can be sent again."""
    fields = read_json(octets_in(path))
    if not isinstance(fields, dict):
        raise InputError(f"{path} is not a JSON object")
    if (named := fields.pop("service", kind.reference())) != kind.reference():
        raise InputError(f"{path} holds a {named!s:.20}, not a {kind.reference()}")
    return {key: value for key, value in fields.items() if key != "counter"}


def _from_file(key: str, value: str, kind: "type[ServiceRequest]") -> Any:
    """Octets as PEM or as they are, or a list or table as JSON. Any other field's @ is text."""
    from msgspec import inspect

    from smetsim.harness.typed_in import types_of, word
    from smetsim_core.services.fields import bare

    match bare(types_of(kind).get(word(key), inspect.AnyType())):
        case inspect.BytesType():
            return binary_in(Path(value[1:]))
        case inspect.VarTupleType(item_type=inspect.BytesType()):
            return [binary_in(Path(name.strip().removeprefix("@"))) for name in value.split(",")]
        case inspect.VarTupleType() | inspect.DataclassType() | inspect.StructType():
            text = decode_text(octets_in(Path(value[1:]))).strip()
            return (
                text
                if text[:1] in "[{"
                else ",".join(filter(None, (line.strip(", \t") for line in text.splitlines())))
            )
    return value


def _print(outcome: "Outcome", form: str, alerts: Alerts) -> None:
    from smetsim.harness.errors import NoResponseError
    from smetsim_core.services.manual import as_json

    kind = type(outcome.request)
    if form == "json":
        print_json(
            {
                "service": kind.reference(),
                "request_id": outcome.id,
                "request": as_json(outcome.request),
                "code": outcome.code,
                "advanced_seconds": outcome.advanced,
            }
            | (
                {"succeeded": outcome.succeeded, "result": outcome.values}
                if outcome.answered
                else {}
            )
            | alerts.as_json()
        )
    elif not outcome.done:
        waiting = f"{kind.reference()} is accepted as {outcome.id}, and has no response yet"
        try:
            outcome.check()
        except NoResponseError as error:
            waiting += f": {error.reason}"
        print(waiting, file=sys.stdout if form == "text" else sys.stderr)
    elif form == "mmc":
        print(outcome.mmc(), end="")
    elif form == "csv":
        print(outcome.csv(), end="")
    elif outcome.succeeded:
        print("\n".join(filter(None, (_headline(outcome), _kept(outcome), outcome.table()))))


def _headline(outcome: "Outcome") -> str:
    from smetsim_core.gbcs.use_cases.future_dating import CANCEL

    request, what = outcome.request, "succeeded"
    if outcome.warning:
        what = f"warning {outcome.code}: {outcome.warning}"
    elif when := getattr(request, "when", None):
        what = "cancelled" if when == CANCEL else f"accepted for {when.isoformat()}"
    waited = f", after {outcome.advanced:g} s" if outcome.advanced >= 1 else ""
    return f"{request.reference()} {request.title}: {what}{waited}"


def _kept(outcome: "Outcome") -> str:
    from smetsim_core.services.manual import as_words

    if utrn := getattr(outcome.request, "utrn", None):
        return f"UTRN  {utrn}"
    return f"Sent as {as_words(outcome.request)}" if outcome.request.keeps_the_rest else ""
