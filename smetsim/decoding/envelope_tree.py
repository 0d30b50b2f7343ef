"""The fields of the envelope and their offsets, as far as they can be read."""

from contextlib import suppress
from dataclasses import dataclass, field

from smetsim.decoding.branch import Branch
from smetsim.decoding.values import show_time
from smetsim_core.errors import WireError
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.date_time import DateTime
from smetsim_core.gbcs.envelope import Kind
from smetsim_core.gbcs.wire import Reader


@dataclass
class Outline:
    """`payload` covers what there is of it, in a message that is cut short."""

    header: Branch = field(default_factory=lambda: Branch("Header", offset=0))
    trailer: list[Branch] = field(default_factory=list)
    kind: Kind | None = None
    payload: Reader | None = None


def outline(octets: bytes) -> Outline:
    """It finds no fault, but stops where it can go no further. `Message.decode` is the judge."""
    found, reader = Outline(), Reader(octets)
    with suppress(WireError):
        has_mac = reader.peek() == 0xDD
        if has_mac:
            reader.skip(7)
            start, size = reader.at, reader.length()
            found.header.add("Length under the MAC header", size, start)
            reader.skip(5)
        _read_header(reader, found)
        size = reader.length()
        found.payload = Reader(octets, reader.at, min(reader.at + size, reader.end))
        reader.skip(size)
        if signature := reader.counted():
            found.trailer.append(Branch("Signature", signature.hex(), reader.at - len(signature)))
        if has_mac:
            found.trailer.append(Branch("MAC", reader.take(12).hex(), reader.at - 12))
    return found


def _read_header(reader: Reader, found: Outline) -> None:
    header = found.header
    reader.expect(b"\xdf\x09")
    if reader.peek() not in (*Kind,):
        raise reader.fail("not a CRA flag")
    found.kind = Kind(reader.octet())
    header.add("Kind", found.kind.name.lower(), reader.at - 1)
    header.add("Counter", reader.uint(8), reader.at - 8)
    for label in ("Originator", "Target"):
        reader.expect(b"\x08")
        header.add(label, reader.take(8).hex(), reader.at - 8)
    if stamp := reader.counted():
        header.add("Time", show_time(DateTime.decode(stamp)), reader.at - len(stamp))
    other = reader.part(reader.length())
    code = other.uint(2)
    name, number = catalogue.name_of(code), f"0x{code:04X}"
    header.add("Message code", number if name == number else f"{number} ({name})", other.at - 2)
    if other.left:
        header.add("Supplementary party", other.take(8).hex(), other.at - 8)
    if other.left:
        header.add("Supplementary counter", other.uint(8), other.at - 8)
    if other.left == 8:
        header.add("Supplementary originator counter", other.uint(8), other.at - 8)
    if size := other.left:
        header.add("Supplementary certificate", other.rest().hex(), other.at - size)
