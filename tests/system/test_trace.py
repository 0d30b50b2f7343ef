"""The narrated conversation, and `smetsim trace` on a running home."""

import json
import signal
import subprocess
from contextlib import ExitStack
from datetime import datetime

import pytest

from smetsim.decoding.conversation import narrate
from smetsim.decoding.following import Tracer
from smetsim.decoding.sources import KeyFiles
from smetsim.decoding.tree import examine
from smetsim.harness.network import connect
from tests.support.homes import ESME, GSME
from tests.support.processes import SMETSIM, read_until, tool
from tests.support.reference import ROOT


async def test_the_conversation_is_that_in_the_docs(home):
    home.events.clear()
    exchange = await home.supplier.set_clock("esme", 30)
    await home.supplier.send(exchange.command)
    told = "\n".join(narrate(home.events, home.roster, home.keys))
    assert "at the replay check" in told
    assert told in (ROOT / "docs/how-to/decode-messages.md").read_text()


def test_a_gap_is_noticed_whatever_the_filter_and_a_repeat_is_dropped(home, capsys):
    tracer = Tracer(home.roster, device=GSME, as_json=True)
    for seq, device in ((4, GSME), (5, ESME), (8, ESME), (9, GSME), (9, GSME)):
        tracer.show({"seq": seq, "node": "hub", "event": "held", "device": device})
    printed = capsys.readouterr()
    assert [json.loads(line)["seq"] for line in printed.out.splitlines()] == [4, 9]
    assert printed.err == "smetsim: a gap in the events: 2 lost between seq 5 and 8\n"


@pytest.mark.slow
async def test_trace_follows_a_home_and_writes_a_capture_that_tshark_reads(up, tmp_path):
    tshark, state, capture = tool("tshark"), up().state, tmp_path / "home.pcap"
    with ExitStack() as stack:

        def start(*arguments):
            command = [*SMETSIM, "trace", "--state", state, *arguments]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            process = stack.enter_context(subprocess.Popen(command, **pipes))
            stack.callback(process.kill)
            return process

        counted, closed = start("--json", "--count", "2", "--device", "ESME"), start()
        told = start("--pcap", capture)
        for process in (counted, closed, told):
            read_until(process.stderr, "Listening")
        closed.stdout.close()
        async with connect(state) as home:
            await home.advance(1.5)
            await home.supplier.set_clock("esme", 30)
        assert "supplier -> esme: ECS70 command" in read_until(told.stdout, "ECS70 response")
        fields = ("frame.time_epoch", "gbcs_message.grouping_header.message_code", "_ws.malformed")
        command = [tshark, "-r", capture, "-Tfields", *(f"-e{field}" for field in fields)]
        rows = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        told.send_signal(signal.SIGTERM)
        for process in (counted, closed, told):
            assert (process.wait(20), process.stderr.read()) == (0, "")
        messages = [event for event in map(json.loads, counted.stdout) if "gbcs" in event]

    assert [event["event"] for event in messages] == ["command", "response"]
    times = [datetime.fromisoformat(event["time"]).timestamp() for event in messages]
    assert rows.splitlines() == [f"{time:.9f}\t0x0062\t" for time in times]
    keys = KeyFiles(state / "keys")
    checks = examine(bytes.fromhex(messages[0]["gbcs"]), keys, keys.acb).checks
    assert [check.outcome.value for check in checks] == ["verified", "verified"]
