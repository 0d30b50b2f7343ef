import base64
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smetsim import InputError, WireError
from smetsim.gbcs import ECS70, DateTime, Kind, Message, SetClock, Supplementary
from smetsim_core.gbcs import ber, catalogue, dlms
from smetsim_core.gbcs.forms import asn1
from smetsim_core.gbcs.structure import decode_payload
from smetsim_core.gbcs.text import read_octets
from smetsim_core.ids import parse_id
from tests.support.homes import ESME, START, SUPPLIER

COMMAND = ECS70.pre_command(SetClock.within(START, 30), SUPPLIER, ESME, 7)
OCTETS = replace(COMMAND, signature=bytes(64), mac=bytes(12)).encode()

ids = st.binary(min_size=8, max_size=8).map(bytes.hex)
counters = st.integers(0, 2**64 - 1)
twelve = st.binary(min_size=12, max_size=12)


@given(twelve)
def test_a_date_time_keeps_all_12_octets(octets):
    assert DateTime.decode(octets).encode() == octets


def test_wildcards_are_none():
    christmas = DateTime.decode(bytes.fromhex("ffff0c19ffffffffff8000ff"))
    assert christmas == DateTime(month=12, day=25)
    with pytest.raises(WireError, match="does not name one UTC time"):
        christmas.moment()


def test_a_date_that_does_not_exist_is_an_error():
    with pytest.raises(WireError, match="out of range"):
        DateTime(2023, 2, 29, None, 0, 0, 0).moment()
    assert DateTime(2024, 2, 29, None, 0, 0, 0).moment() == datetime(2024, 2, 29, tzinfo=UTC)


@given(
    st.builds(
        Message,
        st.sampled_from(Kind),
        counters,
        ids,
        ids,
        st.integers(0, 0xFFFF),
        st.binary(max_size=400),
        st.none() | twelve.map(DateTime.decode),
        st.none() | st.builds(Supplementary, ids, counters, st.none() | counters),
        st.sampled_from([b"", bytes(range(64))]),
        st.none() | twelve,
    )
)
def test_an_envelope_survives_a_round_trip(message):
    assert Message.decode(message.encode()) == message


def test_a_pre_command_may_end_in_an_empty_signature():
    assert Message.decode(COMMAND.encode() + b"\x00").signed_part() == COMMAND.signed_part()


def test_every_truncation_is_an_error_with_an_offset():
    for size in range(len(OCTETS)):
        with pytest.raises(WireError, match="at offset"):
            Message.decode(OCTETS[:size])


@given(st.integers(0, len(COMMAND.payload) - 1), st.binary(min_size=1, max_size=4))
def test_a_damaged_payload_raises_only_our_error_or_encodes_identically(at, junk):
    payload = COMMAND.payload[:at] + junk + COMMAND.payload[at + len(junk) :]
    damaged = replace(COMMAND, payload=payload)
    for case in catalogue.USE_CASES:
        if case.form:
            with suppress(WireError):
                case.form.read_command(damaged)
    with suppress(WireError):
        assert decode_payload(damaged).encode() == payload


def test_nesting_past_the_limit_is_refused():
    with pytest.raises(WireError, match="nested more than 32"):
        dlms.decode(b"\x0f\x20\0\0\0\0" + b"\x02\x01" * 5000 + b"\0")
    deep = ber.Element(5, b"")
    for _ in range(40):
        deep = ber.Element(0x30, (deep,))
    with pytest.raises(WireError, match="nested more than 32"):
        ber.decode(deep.encode())


@pytest.mark.parametrize(
    ("value", "der"), [(0, "020100"), (127, "02017f"), (128, "02020080"), (-128, "020180")]
)
def test_asn1_integers_are_written_as_der(value, der):
    assert asn1.INTEGER.write(value).hex() == der


def test_asn1_lengths_are_read_as_ber():
    long_form = bytes.fromhex("30820023") + b"\x18\x81\x0f20150101000000Z\x18\x0f20150101000100Z"
    read = catalogue.named("GCS28")[0].form.read_command(replace(COMMAND, payload=long_form))
    assert read == SetClock.within(datetime(2015, 1, 1, tzinfo=UTC), 60)


@pytest.mark.parametrize(
    "written",
    [
        OCTETS,
        OCTETS.hex().encode(),
        OCTETS.hex(" ").upper().encode() + b"\r\n",
        ("0x" + OCTETS.hex(":")).encode("utf-8-sig"),
        OCTETS.hex().encode("utf-16"),
        base64.encodebytes(OCTETS),
        base64.urlsafe_b64encode(OCTETS).rstrip(b"="),
    ],
)
def test_a_command_may_be_raw_hex_or_base64(written):
    assert read_octets(written) == OCTETS


@pytest.mark.parametrize(
    "written",
    [
        "00DB1234567890A0",
        "00-DB-12-34-56-78-90-A0",
        "00:db:12:34:56:78:90:a0",
        " 00db 1234 5678 90a0",
    ],
)
def test_an_id_may_have_upper_case_dashes_colons_or_spaces(written):
    assert parse_id(written) == "00db1234567890a0"


@pytest.mark.parametrize("written", ["", "00db1234567890a", "00db1234567890a0/#", "0" * 17])
def test_anything_else_is_not_an_id(written):
    with pytest.raises(InputError, match="16 hex digits"):
        parse_id(written)


def test_each_message_code_is_declared_once():
    assert len(catalogue.BY_CODE) == len(catalogue.USE_CASES)
