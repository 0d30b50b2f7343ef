"""Sending a reference command to one of our homes, and comparing the shape of its response."""

from dataclasses import replace

from smetsim_core.gbcs import ber, dlms, gbz
from smetsim_core.gbcs.dlms_data import Compact, Data, Tag
from smetsim_core.gbcs.structure import decode_payload
from tests.support.homes import answered


async def replay(home, command):
    """It keeps its signature, and the DCC gives it a MAC for the emulated device."""
    return await answered(home, home.party(command.originator).send(replace(command, mac=None)))


def envelope(message):
    addressing = (message.originator, message.target, message.counter, message.supplementary)
    protection = (bool(message.signature), bool(message.mac), bool(message.date_time))
    return message.code, addressing, protection


def shape(message):
    """Data types and result codes. A list counts as the shapes of its entries, however many."""
    return shape_of(decode_payload(message))


def shape_of(value):
    match value:
        case dlms.AccessResponse():
            return [shape_of(data) for data in value.data], value.results
        case dlms.DataNotification():
            return shape_of(value.body)
        case Data(Tag.ARRAY, items):
            return "array", sorted({repr(shape_of(item)) for item in items})
        case Data(Tag.STRUCTURE, items):
            return [shape_of(item) for item in items]
        case Data(tag, Compact(description)):
            return tag, description
        case Data(tag):
            return tag
        case gbz.Gbz(components):
            status = [c.body for c in components if c.command == 0x0B and not c.frame_control & 1]
            return [
                (c.cluster, c.frame_control, c.command, c.frame_counter) for c in components
            ], status
        case ber.Element(0x30, (_, _, ber.Element(0x03))):
            return "a certificate, or a request for one"
        case ber.Element(0x0A, octets):
            return "enumerated", octets
        case ber.Element(tag, bytes()):
            return tag
        case ber.Element(tag, children):
            shapes = [shape_of(child) for child in children]
            return tag, [s for n, s in enumerate(shapes) if s not in shapes[:n]]
    raise AssertionError(value)
