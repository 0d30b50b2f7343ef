"""ASN.1 as a tree of tags and values. A length keeps the form in which it came, BER or DER."""

from dataclasses import dataclass

from smetsim_core.gbcs.wire import MAX_DEPTH, Reader, length

_CONSTRUCTED = 0x20


@dataclass(frozen=True, slots=True)
class Element:
    """`length_size` is the number of octets after a long length's first; 0 is the shortest form."""

    tag: int
    value: "bytes | tuple[Element, ...]"
    length_size: int = 0

    def encode(self) -> bytes:
        body = self.value
        if not isinstance(body, bytes):
            body = b"".join(child.encode() for child in body)
        size = length(len(body))
        if self.length_size:
            size = bytes([0x80 + self.length_size]) + len(body).to_bytes(self.length_size)
        return bytes([self.tag]) + size + body


def decode(payload: bytes) -> Element:
    reader = Reader(payload)
    element = _read(reader, 0)
    reader.finish()
    return element


def _read(reader: Reader, depth: int) -> Element:
    if depth > MAX_DEPTH:
        raise reader.fail(f"ASN.1 data is nested more than {MAX_DEPTH} deep")
    tag = reader.octet()
    start = reader.at
    size = reader.length(shortest=False)
    written = reader.at - start
    length_size = 0 if written == len(length(size)) else written - 1
    inner = reader.part(size)
    if not tag & _CONSTRUCTED:
        return Element(tag, inner.rest(), length_size)
    children = []
    while inner.left:
        children.append(_read(inner, depth + 1))
    return Element(tag, tuple(children), length_size)
