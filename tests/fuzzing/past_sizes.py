"""One input that is too large, too deep or too long."""

from datetime import UTC, datetime
from random import Random

import cbor2
from pytest import raises

from smetsim import LocalHome, WireError, gbcs
from smetsim_core.gbcs import ber, dlms
from smetsim_core.gbcs.gbz import Gbz
from smetsim_core.gbcs.wire import counted
from tests.fuzzing.local import CONTROL, DUIS, GBCS, SERVICE, Home, document
from tests.fuzzing.table import check
from tests.support.homes import DAY, ESME, SUPPLIER

HUGE = b"\x84\xff\xff\xff\xff"
NOTIFICATION = b"\x0f" + bytes(5)
CBOR_ID = b"\xa2\x62op\x63now\x62id"


def command_of(size, counter=1):
    """Its MAC is wrong, which is for the device to find."""

    def encode(length):
        head = (gbcs.Kind.COMMAND, counter, SUPPLIER, ESME, gbcs.ECS17B.code)
        return gbcs.Message(*head, bytes(length), mac=bytes(12)).encode()

    near = size - (len(encode(size)) - size)
    return next(octets for n in range(near, near + 5) if len(octets := encode(n)) == size)


@check("A GBCS command")
def a_command(most):
    Home().fills(GBCS, [command_of(most), command_of(most + 1)], f"at most {most} octets")
    Home().refuses(GBCS, b"\xdd" + bytes(6) + HUGE, "4294967295 octets needed")


@check("A message on a `send` topic")
def a_message(most):
    home = Home()
    home.takes(SERVICE, [document(service="4.1.1", target=ESME, counter=1).ljust(most)])
    for topic in (GBCS, SERVICE, DUIS):
        home.refuses(topic, b" " * (most + 1), f"{most} octets")


@check("A control request")
def a_request(most):
    requests = [document(op="now").ljust(size) for size in (most, most + 1)]
    Home().fills(CONTROL, requests, f"at most {most} octets")


@check("A profile")
def a_profile(size, rows, volts, load):
    def profile(count, padding=""):
        csv = "".join(f"{n},1{padding}\n" for n in range(count))
        return document(op="load", device="esme", csv=csv)

    home = Home()
    home.refuses(CONTROL, profile(size // 1_000, " " * 999), f"at most {size}")
    home.refuses(CONTROL, profile(rows + 1), f"at most {rows} rows")
    for op, field, most in (("voltage", "volts", volts), ("load", "per_hour", load)):
        requests = [document(op=op, device="esme", **{field: n}) for n in (most, most + 1)]
        home.fills(CONTROL, requests, str(most))
        home.refuses(CONTROL, document(op=op, device="esme", csv=f"0,{most + 1}"), str(most + 1))


@check("DUIS XML")
def xml(size, depth):
    home = Home()
    home.refuses(DUIS, b"<a/>".ljust(size + 1), f"{size} octets")
    assert "deep" not in home.error(DUIS, b"<a>" * depth + b"</a>" * depth)
    for deep in (b"<a>" * (depth + 1) + b"</a>" * (depth + 1), b"<a>" * 80_000):
        home.refuses(DUIS, deep, f"at most {depth} levels")
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    home.refuses(DUIS, f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a>&e9;</a>'.encode(), "DTD")


@check("JSON and CBOR")
def documents(depth, values):
    home = Home()
    for topic in (CONTROL, SERVICE):
        assert "deep" not in home.error(topic, b"[" * depth + b"]" * depth)
        for deep in (b"[" * (depth + 1) + b"]" * (depth + 1), b"[" * 200_000):
            home.refuses(topic, deep, f"at most {depth} deep")
    home.refuses(CONTROL, b"\xa1\x61a" * 200_000, "depth")
    requests = [document(op="now", id=[0] * (n - 2)) for n in (values, values + 1)]
    home.fills(CONTROL, requests, f"at most {values} values")
    for kind in (b"\x9b", b"\x5b"):
        home.refuses(CONTROL, b"\xa1\x61a" + kind + (2**40).to_bytes(8), "CBOR")

    a_billion_values = [0]
    for _ in range(6):
        a_billion_values = [a_billion_values] * 32
    ten_gigabytes = b"\xd9\x01\x00\x99\x27\x10" + cbor2.dumps("x" * 10**6) + b"\xd8\x19\0" * 9_999
    long_fraction = [int.from_bytes(Random(seed).randbytes(2_000_000)) for seed in (1, 2)]
    for costly in (
        cbor2.dumps(a_billion_values, value_sharing=True),
        ten_gigabytes,
        cbor2.dumps(cbor2.CBORTag(30, long_fraction)),
    ):
        home.refuses(CONTROL, CBOR_ID + costly, "CBOR tag")


@check("DLMS and ASN.1")
def payloads(depth):
    nested, too_deep = b"", f"more than {depth} deep"
    for _ in range(2_000):
        nested = b"\x30" + counted(nested)
    for words, decode, payload in (
        (too_deep, dlms.decode, NOTIFICATION + b"\x01\x01" * 30_000),
        (too_deep, dlms.decode, NOTIFICATION + b"\x13" + b"\x02\x01" * 30_000),
        (too_deep, ber.decode, nested),
        ("truncated", dlms.decode, NOTIFICATION + b"\x01" + HUGE + bytes(60_000)),
        ("truncated", dlms.decode, NOTIFICATION + b"\x04" + HUGE),
        ("truncated", dlms.decode, b"\xd9" + bytes(5) + HUGE),
        ("truncated", ber.decode, b"\x30" + HUGE),
        ("truncated", Gbz.decode, b"\x01\x09\xff\x00\x07\x00\xff\xff"),
    ):
        with raises(WireError, match=words):
            decode(payload)


@check("One `advance`")
def an_advance(days, year):
    Home().refuses(CONTROL, document(op="advance", seconds=days * DAY + 1), str(days * DAY))
    home = Home(LocalHome(start=datetime(year, 12, 30, tzinfo=UTC)))
    steps = [document(op="advance", seconds=n) for n in (DAY, DAY + 1)]
    home.fills(CONTROL, steps, "the simulation ends")
