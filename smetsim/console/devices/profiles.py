"""A file of loads or voltages that the user chose in the page."""

from msgspec import Struct

from smetsim.console.calls import Answer, Call
from smetsim.home.files import text_in
from smetsim_core import limits


class File(Struct, forbid_unknown_fields=True):
    """Its `octets` come as base64."""

    name: str
    octets: bytes


async def text(call: Call) -> Answer:
    """Its text, decoded as the command line would decode it."""
    file = call.read(File, "a file")
    return {"text": text_in(file.octets, file.name, limits.MAX_PROFILE)}
