"""The decoder, against the reference messages and what a home sends."""

import base64
import json
import random
import re
import shlex
from collections import Counter
from dataclasses import replace

import pytest
import typer
from typer.testing import CliRunner

from smetsim.cli.decode import decode
from smetsim.decoding.sources import KeyFiles
from smetsim.decoding.tree import examine, explain
from smetsim.home.messages import unwrap
from smetsim_core.errors import InputError
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.alert_names import ALERT_NAMES
from smetsim_core.gbcs.envelope import Kind
from smetsim_core.smki.verifier import Outcome
from tests.support.reference import ROOT

READING = "ECS17b_4.1.1_SINGLE_SUCCESS_RESPONSE"
SET_CLOCK = "ECS70_6.11_SUCCESS_COMMAND"
XML = '<?xml version="1.0"?>\n<Response xmlns="urn:x"><GBCSPayload>{}</GBCSPayload></Response>'

APP = typer.Typer()
APP.command()(decode)


def run(*arguments, **options):
    return CliRunner().invoke(APP, [*map(str, arguments)], catch_exceptions=False, **options)


def outcomes(report):
    return {check.name: check.outcome for check in report.checks}


@pytest.fixture(scope="module")
def keys(reference):
    return KeyFiles(reference.keystore)


def test_every_reference_message_is_read_and_verified(reference, keys):
    verified = Counter()
    for name, octets in reference.octets.items():
        report, message = examine(octets, keys), reference.messages[name]
        assert report.problems == [], name
        verified.update(c.name for c in report.checks if c.outcome is Outcome.VERIFIED)
        assert octets[report.tree.find("Payload").offset :].startswith(message.payload), name
        assert report.tree.find("Payload").children or len(message.payload) < 3, name
        for branch in report.tree.walk():
            if branch.label in ("Originator", "Target", "Body") and branch.value != "empty":
                assert octets[branch.offset :].hex().startswith(branch.value), name
        case = catalogue.BY_CODE.get(message.code)
        if message.kind is Kind.ALERT or (case and case.form):
            assert report.values.children or report.values.value == "none", name
    assert verified["Signature"] == sum(bool(m.signature) for m in reference.messages.values())
    assert verified["MAC"] > 770
    assert verified["Encryption"] > 40


def test_the_alert_codes_with_names_are_those_of_the_table(reference):
    listed = {int(row["code"], 16) for row in reference.table("alert-codes.tsv")}
    assert set(ALERT_NAMES) == listed | set(range(0x0116, 0x011A))  # which are only logged
    alert = explain(reference.octets["GCA-DLMS_NA_8F30_ALERT"]).find("alert")
    assert alert.value == "0x8F30 no authority"


def test_a_reading_is_decrypted_only_with_keys(reference, keys):
    assert explain(reference.octets[READING], keys).find("active_wh").value == "10"
    report = examine(reference.octets[READING])
    assert (report.values.value, report.problems) == ("encrypted", [])
    assert outcomes(report) == dict.fromkeys(("MAC", "Encryption"), Outcome.NOT_CHECKED)


def test_a_changed_message_fails_each_check(reference, keys):
    for name, checks in ((READING, ("MAC", "Encryption")), (SET_CLOCK, ("Signature", "MAC"))):
        changed = replace(reference.messages[name], counter=2**24 + 1000).encode()
        assert outcomes(examine(changed, keys)) == dict.fromkeys(checks, Outcome.FAILED)
        result = run(changed.hex(), "--keys", reference.keystore, "--json")
        assert result.exit_code == 1
        assert [c["outcome"] for c in json.loads(result.stdout)["checks"]] == ["failed"] * 2


def test_stripping_the_protection_is_a_failure(reference, keys):
    for name, change in ((READING, {"mac": None}), (SET_CLOCK, {"signature": b""})):
        stripped = replace(reference.messages[name], **change).encode()
        assert outcomes(examine(stripped, keys))["Signature"] is Outcome.FAILED


@pytest.mark.parametrize(
    ("name", "found", "at", "shown"),
    [
        (SET_CLOCK, "df0901", 2, "Header"),
        (SET_CLOCK, "0800db1234567890a0", 0, "Originator"),
        (READING, "0202160202", 2, "array"),
        ("ECS70_6.11_SUCCESS_PRECOMMAND", "d920", 0, "Message code"),
    ],
)
def test_a_fault_has_its_offset_in_the_whole_message(reference, name, found, at, shown):
    octets = bytearray(reference.octets[name])
    offset = octets.index(bytes.fromhex(found)) + at
    octets[offset] = 0x7E
    tree = explain(bytes(octets))
    assert tree.find(shown)
    if found == "d920":  # another protocol's payload, which goes wrong further in
        assert offset <= tree.find("Fault").offset < len(octets)
    else:
        assert tree.find("Fault").offset == offset
        assert tree.find("Fault").value.endswith(f"at offset {offset}")


def test_a_value_that_does_not_fit_its_use_case_has_its_offset(reference):
    octets = bytearray(reference.octets["ECS70_6.11_SUCCESS_RESPONSE"])
    offset = octets.rindex(b"\x09\x0c\x07")
    octets[offset] = 0x0A
    assert explain(bytes(octets)).find("Fault").offset == offset


def test_a_message_cut_short_shows_what_there_is(reference):
    result = run(reference.octets[SET_CLOCK][:90].hex())
    assert result.exit_code == 1
    assert "0x0062 (ECS70)" in result.stdout
    assert "class 8, 0-0:1.0.0.255" in result.stdout
    assert "truncated" in result.stderr


def test_damage_never_raises(reference, keys):
    chance = random.Random(1)
    for octets in reference.octets.values():
        at = chance.randrange(len(octets))
        damaged = octets[:at] + bytes([chance.randrange(256)]) + octets[at + 1 :]
        fault = examine(damaged, keys if b"\x31\0\0\0\0" in octets else None).fault
        assert fault is None or 0 <= fault.offset <= len(octets)


def test_every_form_of_input_gives_the_same_tree(reference, tmp_path):
    octets, path = reference.octets[SET_CLOCK], tmp_path / "message"
    expected, text = run(octets.hex()).stdout, base64.encodebytes(octets).decode()
    assert "ECS70 command" in expected
    assert run(*octets.hex(" ").upper().split()).stdout == expected
    texts = (octets.hex() + "\r\n", text, XML.format(text))
    for content in (octets, *(t.encode(e) for t in texts for e in ("utf-8-sig", "utf-16"))):
        path.write_bytes(content)
        assert run(path).stdout == run(input=content).stdout == expected


# As xxd and hexdump -C print these octets. The last line's characters look like hex.
DUMPED = b"\xdf\x09" + bytes(62) + b"cafe"
ZEROS = "00 00 00 00 00 00 00 00"


@pytest.mark.parametrize(
    "text",
    [
        "00000000: df09 0000 0000 0000 0000 0000 0000 0000  ................\n"
        + "".join(f"000000{n}0: {'0000 ' * 8} ................\n" for n in (1, 2, 3))
        + "00000040: 6361 6665                                cafe\n",
        f"00000000  df 09 00 00 00 00 00 00  {ZEROS}  |................|\r\n"
        f"00000010  {ZEROS}  {ZEROS}  |................|\r\n*\r\n"
        "00000040  63 61 66 65                                       |cafe|\r\n00000044\r\n",
        "".join(f"{n:04x}   {DUMPED[n : n + 16].hex(' ')}\n" for n in range(0, 68, 16)),
        " ".join(f"0x{octet:02X}" for octet in DUMPED),
        "{" + ", ".join(map(hex, DUMPED)) + "};",
        f'"{DUMPED.hex()}"',
        json.dumps({"event": "command", "gbcs": DUMPED.hex()}),
    ],
    ids=["xxd", "hexdump", "wireshark", "0x", "c", "quoted", "event"],
)
def test_hex_is_read_as_tools_print_it(text):
    assert unwrap(text.encode()).octets == DUMPED


def test_keys_may_be_named_in_capitals(reference, tmp_path):
    for path in reference.keystore.iterdir():
        (tmp_path / path.name.upper()).write_bytes(path.read_bytes())
    assert run(reference.octets[SET_CLOCK].hex(), "--keys", tmp_path).stdout.count("verified") == 2


@pytest.mark.parametrize(
    ("arguments", "content", "cause"),
    [
        (["missing.hex"], None, "there is no file 'missing.hex'"),
        (["name"], None, "there is no file 'name'"),
        (["."], None, "cannot read ."),
        (["df09", "--keys", "missing"], None, "cannot read the keys folder missing"),
        (["df09", "--keys", "a", "--state", "b"], None, "not both"),
        ([], "", "empty"),
        ([], "0000   df 09\n0010   00", "line 2 of the dump is not at offset 0x2"),
        ([], "0000000 09df 0002\n0000004", "swapped in pairs"),
        ([], "<a/>", "0 GBCSPayload"),
        ([], "<!DOCTYPE a><a/>", "DTD"),
        pytest.param([], "df" * (2**20 + 1), "larger than 1048576", id="large"),
    ],
)
def test_bad_input_names_its_cause(arguments, content, cause):
    with pytest.raises(InputError, match=cause):
        run(*arguments, input=content)


def test_the_example_in_the_docs_prints_what_it_shows():
    page = (ROOT / "docs/how-to/decode-messages.md").read_text()
    command, shown = re.search(r"\$ smetsim decode (.*?)\n(.*?)```", page, re.S).groups()
    assert run(*shlex.split(command)).stdout == shown
