"""The command that runs any control operation."""

import json
from typing import Annotated, Any, get_args

from typer import Argument

from smetsim.cli import options
from smetsim.cli.alerts import Alerts, Wanted
from smetsim.cli.connecting import with_home
from smetsim.cli.output import AlwaysJson, print_json
from smetsim.storage.folder import DEFAULT_FOLDER
from smetsim_core.documents import unknown
from smetsim_core.errors import InputError


def control(
    op: Annotated[
        str, Argument(help="The operation, such as wan, skew, fault, snapshot or reset.")
    ],
    arguments: Annotated[
        list[str] | None,
        Argument(metavar="[KEY=VALUE]...", help="Its arguments. Seconds may be a duration: -2m."),
    ] = None,
    list_alerts: Wanted = False,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: AlwaysJson = False,
) -> None:
    """Run any control operation, and print its result as JSON."""
    from smetsim.engine.operations import OPERATIONS
    from smetsim.harness.typed_in import word

    if word(op) not in OPERATIONS:
        raise unknown("operation", op, OPERATIONS)
    given = _values(arguments or [], OPERATIONS[word(op)])
    if "homes" in given and number is not None:
        raise InputError("give --home or homes=, but not both")
    device = None if "homes" in given else given.get("device")
    alerts = Alerts(list_alerts)
    work = alerts.during(lambda home: home.control(word(op), **given))
    print_json(with_home(state, work, number, about=device) | alerts.as_json())


def _values(arguments: list[str], operation: Any) -> dict[str, Any]:
    """A value is JSON, unless its argument is text: an MPxN or a UTRN only looks like a number."""
    from msgspec import structs

    from smetsim.harness.typed_in import word

    types = {field.encode_name: field.type for field in structs.fields(operation)} | {"homes": list}
    values: dict[str, Any] = {}
    for argument in arguments:
        written, equals, text = argument.partition("=")
        if not equals:
            raise InputError(f"write {argument!r} as KEY=VALUE, as in device=esme")
        if (key := word(written)) not in types:
            raise unknown("argument", written, types)
        if key in values:
            raise InputError(f"{key} is given twice")
        try:
            values[key] = text if _is_text(types[key]) else json.loads(text.lower())
        except (ValueError, RecursionError):
            values[key] = text
    return values


def _is_text(kind: Any) -> bool:
    return kind is str or kind is bytes or any(map(_is_text, get_args(kind)))
