"""The main job, on real input, with a client and cryptography that are not ours."""

from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.hashes import SHA256

from tests.support.commands import ERRORS, INBOX, SEND
from tests.support.homes import ESME, GSME


def without_mac(command):
    return command[command.index(b"\xdf\x09\x01") : -12]


def assert_answered_as_the_reference(running, client, reference, name, meter):
    client.publish(SEND, without_mac(reference.octets[f"{name}_COMMAND"]))
    client.control("wake", device=GSME)
    ours = [message for message in client.on(INBOX) if message.startswith(b"\xdf\x09\x02")][-1]
    assert ours[:-64] == reference.octets[f"{name}_RESPONSE"][:-64]
    pem = (running.state / "keys" / f"{meter}-ds.pem").read_bytes()
    signature = utils.encode_dss_signature(
        int.from_bytes(ours[-64:-32]), int.from_bytes(ours[-32:])
    )
    key = x509.load_pem_x509_certificate(pem).public_key()
    key.verify(signature, ours[1:-65], ec.ECDSA(SHA256()))


@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
def test_reference_commands_get_the_reference_responses(up, reference, broker):
    start = datetime(2014, 12, 31, 23, 30, tzinfo=UTC)
    running = up("--keys", reference.keystore, start=start, broker=broker)
    client = running.client()
    assert_answered_as_the_reference(running, client, reference, "GCS28_6.11_SUCCESS", GSME)
    client.control("advance", seconds=1800)
    assert_answered_as_the_reference(running, client, reference, "ECS70_6.11_SUCCESS", ESME)
    assert_answered_as_the_reference(running, client, reference, "GCS28_6.11_ERROR", GSME)
    assert client.on(ERRORS) == []


def test_without_the_reference_keys_the_dcc_says_why_not(up, reference):
    client = up().client()
    client.publish(SEND, without_mac(reference.octets["ECS70_6.11_SUCCESS_COMMAND"]))
    client.control("settle")
    assert b"signature does not verify" in client.on(ERRORS)[0]
