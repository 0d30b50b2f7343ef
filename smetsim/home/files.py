"""Text files that users name."""

from pathlib import Path

from smetsim_core.documents import decode_text
from smetsim_core.errors import InputError


def read_text(path: str | Path, most: int) -> str:
    """One whose values are ASCII, in whatever encoding it was saved."""
    try:
        with Path(path).open("rb") as file:
            octets = file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return text_in(octets, path, most)


def text_in(octets: bytes, path: str | Path, most: int) -> str:
    """The text of a file's octets. `path` names it in an error."""
    if len(octets) > most:
        raise InputError(f"{path} is larger than {most} octets")
    if octets.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook: save it as CSV")
    return decode_text(octets, ascii_values=True)
