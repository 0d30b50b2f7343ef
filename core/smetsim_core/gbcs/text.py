"""A GBCS message as users hand it over: raw, hex or base64."""

import base64
import binascii
import re

from smetsim_core.documents import decode_text
from smetsim_core.errors import InputError
from smetsim_core.ids import bare_hex

_FIRST_OCTETS = (b"\xdd", b"\xdf")


def read_octets(payload: bytes) -> bytes:
    """A message begins DD or DF, which no text does, so the three forms cannot be confused."""
    if payload.startswith(_FIRST_OCTETS):
        return payload
    try:
        text = "".join(decode_text(payload).split())
    except InputError:
        raise InputError("not a GBCS message: raw octets begin DD or DF") from None
    if not text:
        raise InputError("the message is empty")
    digits = bare_hex(text)
    if re.fullmatch(r"[0-9a-f]+", digits):
        if len(digits) % 2:
            raise InputError(f"truncated: {len(digits)} hex digits are not whole octets")
        return bytes.fromhex(digits)
    try:
        text = text.rstrip("=").replace("-", "+").replace("_", "/")
        return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except (binascii.Error, ValueError):
        raise InputError("not a GBCS message as raw octets, hex or base64") from None
