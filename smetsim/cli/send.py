"""The command that sends a DUIS request."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from smetsim.cli import options
from smetsim.cli.connecting import with_home
from smetsim.cli.output import AlwaysJson, print_json
from smetsim.storage.folder import DEFAULT_FOLDER
from smetsim_core import limits
from smetsim_core.errors import InputError

if TYPE_CHECKING:
    from smetsim.harness.harness import Harness


def send(
    file: Annotated[Path, Argument(help="A DUIS Service Request, signed or not.")],
    keep_counter: Annotated[
        bool, Option(help="Send its counter even if the party has used it.")
    ] = False,
    wake: Annotated[bool, Option(help="Wake a GSME, in place of waiting for it.")] = False,
    wait: Annotated[bool, Option(help="Advance time until the device responds.")] = True,
    sign_only: Annotated[
        bool, Option("--sign-only", help="Print it signed, with its own counter, and send nothing.")
    ] = False,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: AlwaysJson = False,
) -> None:
    """Sign a DUIS request as its originator, see it through, and print the result as JSON."""
    from smetsim.harness.duis import originator_of
    from smetsim.harness.waiting import advance_until, has_gas_meter
    from smetsim_core.documents import plain

    try:
        with file.open("rb") as opened:
            xml = opened.read(limits.MAX_FIRMWARE_REQUEST + 1)
        originator = originator_of(xml)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{file}: {error}") from None

    async def run(home: "Harness") -> dict[str, Any]:
        exchange = await home.party(originator).send_duis(xml, keep_counter=keep_counter)
        woken = wake and await has_gas_meter(home)
        waited = await advance_until(home, lambda: exchange.done, woken) if wait else 0
        report = {
            "request_id": exchange.id,
            "code": exchange.reply.code,
            "advanced_seconds": waited,
        }
        return report | ({"result": plain(exchange.result)} if wait or exchange.done else {})

    async def sign(home: "Harness") -> bytes:
        return home.party(originator).sign_duis(xml)

    if sign_only:
        print(
            with_home(state, sign, number, about=xml)
            .decode()
            .encode("ascii", "xmlcharrefreplace")
            .decode()
        )
        return
    print_json(with_home(state, run, number, about=xml))
