"""The files that hold a Service Request's fields."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from smetsim_core import limits
from smetsim_core.documents import decode_text
from smetsim_core.errors import InputError
from smetsim_core.gbcs.text import read_octets

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def binary_in(path: Path) -> bytes:
    """What a file holds as PEM, hex or base64, or else its own octets."""
    return binary_from(octets_in(path))


def binary_from(octets: bytes) -> bytes:
    """The same, of a file that has been read."""
    text = _as_utf8(octets)
    if pem := re.match(rb"[\0-\x7f]*?-----BEGIN [A-Z ]+-----(.*?)-----END", text, re.DOTALL):
        return read_octets(pem[1])
    return read_octets(text) if text.isascii() else octets


def octets_in(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            octets = file.read(limits.MAX_FIRMWARE_REQUEST + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(octets) > limits.MAX_FIRMWARE_REQUEST:
        raise InputError(f"{path} is larger than {limits.MAX_FIRMWARE_REQUEST} octets")
    return octets


def _as_utf8(octets: bytes) -> bytes:
    """Text with a byte-order mark, as PowerShell saves it, without one. Anything else is kept."""
    if octets.startswith(_MARKS):
        with suppress(InputError):
            return decode_text(octets).encode()
    return octets
