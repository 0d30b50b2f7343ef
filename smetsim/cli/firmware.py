"""The command that makes a signed test image."""

import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from smetsim.cli import options
from smetsim.cli.connecting import with_home
from smetsim.cli.output import Json, print_json
from smetsim.storage.folder import DEFAULT_FOLDER
from smetsim_core.documents import unknown
from smetsim_core.errors import InputError, SmetsimError
from smetsim_core.gbcs import ota

if TYPE_CHECKING:
    from smetsim.harness.harness import Harness

_TYPES = ("esme", "gsme", "hcalcs", "sapc", "ppmid", "hub", "chf")
_LARGEST = 10_240_000
"""What DUIS can carry."""


def firmware(
    version: Annotated[
        str, Option(metavar="V", help="The firmware version, as up to eight hex digits.")
    ],
    output: Annotated[Path, Option(metavar="FILE", help="Where to write the image.")],
    kind: Annotated[
        str,
        Option(
            "--type", metavar="TYPE", help="The type of device. A ppmid's image has no signature."
        ),
    ] = "esme",
    party: Annotated[
        str | None,
        Option(metavar="NAME", help="Who signs: by default supplier, or for a hub wan_provider."),
    ] = None,
    key: Annotated[
        Path | None, Option(metavar="FILE", help="Sign with this private key instead.")
    ] = None,
    hardware: Annotated[
        str, Option(metavar="LOW-HIGH", help="The hardware versions that it suits.")
    ] = "0-65535",
    size: Annotated[
        int,
        Option(
            metavar="N", min=1, max=_LARGEST, help="The size of the Manufacturer Image, in octets."
        ),
    ] = ota.TEST_SIZE,
    state: options.State = DEFAULT_FOLDER,
    as_json: Json = False,
) -> None:
    """Make a signed test image for 11.1 or 11.4, and print its hash.

    It signs with the keys of the home in the state folder, or else with the default home's.
    """
    if (kind := kind.strip().lower()) not in _TYPES:
        raise unknown("--type", kind, _TYPES)
    content, suits = ota.manufacturer_image(version, size), _range(hardware)
    party = party or ("wan_provider" if kind in ("hub", "chf") else "supplier")
    sign = None if kind == "ppmid" else _signer(party, key, state)
    octets = ota.build(version, content, sign, suits)
    try:
        output.expanduser().write_bytes(octets)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
    image = ota.read(octets, signed=sign is not None)
    if as_json:
        print_json({"file": str(output), "version": image.version, "hash": image.hash.hex()})
    else:
        print(image.hash.hex())


def _range(text: str) -> tuple[int, int]:
    number = r"\s*(0x[0-9a-f]{1,4}|[0-9]{1,5})\s*"
    if found := re.fullmatch(rf"{number}(?:-{number})?", text.lower()):
        low, high = (int(n, 16 if "x" in n else 10) for n in (found[1], found[2] or found[1]))
        if low <= high <= ota.ANY_HARDWARE[1]:
            return low, high
    raise InputError("--hardware: give a version from 0 to 65535, or a range such as 2-5")


def _signer(party: str, key: Path | None, state: Path) -> Callable[[bytes], bytes]:
    from smetsim.harness.local import LocalHome
    from smetsim.harness.network import locate
    from smetsim.home.key_files import read_private_key
    from smetsim_core.gbcs import crypto

    async def identify(home: "Harness") -> str:
        return home.roster.party(party)

    if key is None and (keys := locate(state).parent / "keys").is_dir():
        try:
            entity = with_home(state, identify)
        except (OSError, SmetsimError):
            entity = _when_stopped(party)
        key = keys / f"{entity}-ds.key"
    if key is not None:
        return partial(crypto.sign, read_private_key(key.expanduser()))
    print(f"{state} has no home, so this is signed for the default home", file=sys.stderr)
    return LocalHome().harness().party(party).sign_image


def _when_stopped(party: str) -> str:
    """A home that is not running cannot be asked its parties' names."""
    from smetsim.home.tables import PartiesConfig, as_dict
    from smetsim_core.ids import parse_id

    try:
        return str(as_dict(PartiesConfig()).get(party) or parse_id(party))
    except InputError:
        raise InputError(f"--party: no running home has {party!r}, so give its ID") from None
