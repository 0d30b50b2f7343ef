"""Gives a home input past each limit, under caps on memory and CPU, and prints what it says."""

import json
import resource
from random import Random

import cbor2

from smetsim import LocalHome, WireError, gbcs
from smetsim_core import limits, topics
from smetsim_core.gbcs import ber, dlms
from smetsim_core.gbcs.gbz import Gbz
from smetsim_core.gbcs.wire import counted
from smetsim_hub import tunnels
from tests.support.duis import element, request
from tests.support.homes import ESME, GSME, START, SUPPLIER

MEMORY, CPU_SECONDS = 512 * 2**20, 60
CONTROL = topics.control("test", "request")
GBCS, SERVICE, DUIS = (topics.party(SUPPLIER, f"{c}/send") for c in ("gbcs", "service", "duis"))
CBOR_ID = b"\xa2\x62op\x63now\x62id"
LONG_FRACTION = [int.from_bytes(Random(seed).randbytes(2_000_000)) for seed in (1, 2)]
HUGE = b"\x84\xff\xff\xff\xff"
NOTIFICATION = b"\x0f" + bytes(5)
LOWERED = (
    "MAX_SNAPSHOTS",
    "MAX_OUTSTANDING_COMMANDS",
    "MAX_SCHEDULES",
    "MAX_HELD_REQUESTS",
    "MAX_INVENTORY",
)
"""Counts that take long to reach are tried at 20."""


def document(**fields):
    return json.dumps(fields).encode()


def load(csv):
    return document(op="load", device="esme", csv=csv)


def shared_values():
    """A billion values in a few hundred octets."""
    value = [0]
    for _ in range(6):
        value = [value] * 32
    return CBOR_ID + cbor2.dumps(value, value_sharing=True)


def shared_text():
    """Ten gigabytes of text in one megabyte."""
    return CBOR_ID + b"\xd9\x01\x00\x99\x27\x10" + cbor2.dumps("x" * 10**6) + b"\xd8\x19\0" * 9_999


def nested_asn1():
    octets = b""
    for _ in range(2_000):
        octets = b"\x30" + counted(octets)
    return octets


def messages():
    """The words that the refusal must have, the topic, and the messages of which the last fails."""
    long = gbcs.Message(gbcs.Kind.COMMAND, 1, SUPPLIER, ESME, gbcs.ECS17B.code, bytes(65_536))
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    yield "at most 65536 octets", GBCS, [long.encode()]
    yield "4294967295 octets needed", GBCS, [b"\xdd" + bytes(6) + HUGE]
    for topic in (GBCS, SERVICE, DUIS):
        yield "262144 octets", topic, [b" " * 262_145]
    yield "at most 32 levels", DUIS, [b"<a>" * 33 + b"</a>" * 33]
    yield "at most 32 levels", DUIS, [b"<a>" * 80_000]
    yield "DTD", DUIS, [f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a>&e9;</a>'.encode()]
    for topic in (CONTROL, SERVICE):
        yield "at most 16 deep", topic, [b"[" * 17 + b"]" * 17]
        yield "at most 16 deep", topic, [b"[" * 200_000]
    yield "depth", CONTROL, [b"\xa1\x61a" * 200_000]
    yield "CBOR", CONTROL, [b"\xa1\x61a\x9b" + (2**40).to_bytes(8)]
    yield "CBOR", CONTROL, [b"\xa1\x61a\x5b" + (2**40).to_bytes(8)]
    yield "CBOR tag", CONTROL, [shared_values()]
    yield "CBOR tag", CONTROL, [shared_text()]
    yield "CBOR tag 30", CONTROL, [CBOR_ID + cbor2.dumps(cbor2.CBORTag(30, LONG_FRACTION))]
    yield "at most 100000 values", CONTROL, [document(op="now", id=[0] * 100_001)]
    yield "at most 4194304 octets", CONTROL, [b" " * (4 * 2**20 + 1)]
    yield "at most 2097152", CONTROL, [load("".join(f"{n},1{' ' * 999}\n" for n in range(2_100)))]
    yield "at most 50000 rows", CONTROL, [load("".join(f"{n},1\n" for n in range(50_001)))]
    yield "1000000", CONTROL, [document(op="load", device="esme", per_hour=1_000_001)]
    yield "1000", CONTROL, [document(op="voltage", device="esme", volts=1_001)]
    yield "316224000", CONTROL, [document(op="advance", seconds=3_660 * 86_400 + 1)]
    yield "length <= 200", CONTROL, [document(op="snapshot", name="x" * 201)]
    yield "at most 32 faults", CONTROL, [document(op="fault", link="wan", kind="drop")] * 33

    numbers = range(1, 22)
    yield "20 snapshots", CONTROL, [document(op="snapshot", name=str(n)) for n in numbers]
    daily = {"read": "4.16", "frequency": "daily", "start_date": "2024-02-01"}
    yield "20 schedules", SERVICE, [document(service="5.1", target=ESME, **daily)] * 21
    later = element("ReadInstantaneousImportRegisters", ExecutionDateTime="2024-02-01T00:00:00Z")
    yield "20 requests", DUIS, [request("4.1.1", later, counter=n).encode() for n in numbers]
    reads = [document(service="4.1.1", target=GSME, counter=n) for n in numbers]
    yield "hub already holds 10 commands", SERVICE, reads[:11]
    unanswered = [document(service="4.1.1", target=ESME, counter=n) for n in numbers]
    yield (
        "20 commands",
        SERVICE,
        [(CONTROL, document(op="wan", device="chf", up=False)), *unanswered],
    )
    new = [document(service="12.2", device=f"{n:016x}", product={"type": "ihd"}) for n in numbers]
    yield "20 devices", SERVICE, new


PAYLOADS = (
    ("more than 32 deep", dlms.decode, NOTIFICATION + b"\x01\x01" * 30_000),
    ("more than 32 deep", dlms.decode, NOTIFICATION + b"\x13" + b"\x02\x01" * 30_000),
    ("more than 32 deep", ber.decode, nested_asn1()),
    ("truncated", dlms.decode, NOTIFICATION + b"\x01" + HUGE + bytes(60_000)),
    ("truncated", dlms.decode, NOTIFICATION + b"\x04" + HUGE),
    ("truncated", dlms.decode, b"\xd9" + bytes(5) + HUGE),
    ("truncated", ber.decode, b"\x30" + HUGE),
    ("truncated", Gbz.decode, b"\x01\x09\xff\x00\x07\x00\xff\xff"),
)


def error_in(outputs):
    for topic, payload in outputs:
        if topic.endswith(("/errors", "/reply")):
            read = json.loads if payload.startswith(b"{") else cbor2.loads
            return read(payload).get("error")
    return None


def main():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    for name in LOWERED:
        setattr(limits, name, 20)
    tunnels.MAX_HELD_MESSAGES = 10
    first = LocalHome(start=START, duis_signatures="optional")
    for words, topic, payloads in messages():
        home = first.fresh()
        sent = [each if isinstance(each, tuple) else (topic, each) for each in payloads]
        errors = [error_in(home.publish(*message)) for message in sent]
        print(json.dumps([words, errors[-1]]), flush=True)
    for words, decode, payload in PAYLOADS:
        try:
            decode(payload)
            print(json.dumps([words, None]))
        except WireError as error:
            print(json.dumps([words, str(error)]))


if __name__ == "__main__":
    main()
