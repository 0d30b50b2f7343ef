"""The three DLMS APDUs that GBCS uses: access request, access response and data notification."""

from dataclasses import dataclass
from enum import IntEnum

from smetsim_core.gbcs.dlms_data import Data, read_data, read_list, write_list
from smetsim_core.gbcs.wire import Reader, counted, length

ACCESS_REQUEST = 0xD9
ACCESS_RESPONSE = 0xDA
DATA_NOTIFICATION = 0x0F


class Service(IntEnum):
    GET = 1
    SET = 2
    ACTION = 3
    GET_WITH_SELECTION = 4


def invoke_id(counter: int) -> int:
    """Break on error, and the low 24 bits of the originator counter."""
    return 0x20000000 | counter & 0xFFFFFF


@dataclass(frozen=True, slots=True)
class Access:
    """One attribute or method (`member`) of a COSEM object."""

    service: Service
    class_id: int
    obis: bytes
    member: int
    selector: int = 0
    selection: Data | None = None

    def encode(self) -> bytes:
        head = bytes([self.service]) + self.class_id.to_bytes(2) + self.obis + bytes([self.member])
        return head + (bytes([self.selector]) + self.selection.encode() if self.selection else b"")

    @classmethod
    def read(cls, reader: Reader) -> "Access":
        service = _read_service(reader)
        named = (service, reader.uint(2), reader.take(6), reader.octet())
        if service is Service.GET_WITH_SELECTION:
            return cls(*named, reader.octet(), read_data(reader))
        return cls(*named)


@dataclass(frozen=True, slots=True)
class AccessRequest:
    invoke_id: int
    date_time: bytes
    accesses: tuple[Access, ...]
    data: tuple[Data, ...]

    def encode(self) -> bytes:
        accesses = length(len(self.accesses)) + b"".join(a.encode() for a in self.accesses)
        return _head(ACCESS_REQUEST, self) + accesses + write_list(self.data)


@dataclass(frozen=True, slots=True)
class AccessResponse:
    invoke_id: int
    date_time: bytes
    data: tuple[Data, ...]
    results: tuple[tuple[Service, int], ...]

    def encode(self) -> bytes:
        results = length(len(self.results)) + b"".join(map(bytes, self.results))
        return _head(ACCESS_RESPONSE, self) + b"\x00" + write_list(self.data) + results


@dataclass(frozen=True, slots=True)
class DataNotification:
    invoke_id: int
    date_time: bytes
    body: Data

    def encode(self) -> bytes:
        return _head(DATA_NOTIFICATION, self) + self.body.encode()


Apdu = AccessRequest | AccessResponse | DataNotification


def decode(payload: bytes) -> Apdu:
    reader = Reader(payload)
    if reader.peek() not in (ACCESS_REQUEST, ACCESS_RESPONSE, DATA_NOTIFICATION):
        raise reader.fail("not a DLMS access request, access response or notification")
    tag, head = reader.octet(), (reader.uint(4), reader.counted())
    apdu: Apdu
    if tag == ACCESS_REQUEST:
        accesses = tuple(Access.read(reader) for _ in range(reader.length()))
        apdu = AccessRequest(*head, accesses, read_list(reader))
        if len(apdu.data) != len(accesses):
            raise reader.fail(f"{len(accesses)} accesses have {len(apdu.data)} values")
    elif tag == ACCESS_RESPONSE:
        reader.expect(b"\x00", "no copy of the request")
        data = read_list(reader)
        results = tuple((_read_service(reader), reader.octet()) for _ in range(reader.length()))
        apdu = AccessResponse(*head, data, results)
    else:
        apdu = DataNotification(*head, read_data(reader))
    reader.finish()
    return apdu


def _head(tag: int, apdu: Apdu) -> bytes:
    return bytes([tag]) + apdu.invoke_id.to_bytes(4) + counted(apdu.date_time)


def _read_service(reader: Reader) -> Service:
    if reader.peek() not in (None, *Service):
        raise reader.fail("not a DLMS service that GBCS uses")
    return Service(reader.octet())
