"""The conductor, the console and a fleet's worker, as processes."""

import gzip
import json
import socket
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from smetsim.front import server
from smetsim.storage.folder import CONSOLE
from smetsim_broker.accounts import Account
from smetsim_core import limits
from smetsim_core.kernel.frame import CONDUCTOR
from tests.fuzzing.forked import SMKI, Processes
from tests.fuzzing.local import document
from tests.fuzzing.past_counts import duis_reads
from tests.fuzzing.past_sizes import command_of
from tests.fuzzing.raw_client import RawClient
from tests.fuzzing.table import LIMITS, MIB, check
from tests.support.commands import ERRORS, SEND, read_registers
from tests.support.duis import element, eui, request
from tests.support.homes import ACB, DAY, ESME, SUPPLIER
from tests.support.processes import Running

REQUEST, REPLY = "control/test/request", "control/test/reply"
ENDPOINT, XML = "/api/v1/serviceS", {"Content-Type": "application/xml"}
WAITING = "Messages waiting for a busy home or worker"
OPEN = "Requests open on one HTTP port"


def post(port, body, path=ENDPOINT, headers=XML):
    with closing(HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
        connection.request("POST", path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def begin_post(home):
    """Gives the lines that come back, once the server waits for the body."""
    opened = socket.create_connection(("127.0.0.1", home.ports[CONDUCTOR]), timeout=120)
    home.enter_context(opened).sendall(
        f"POST {ENDPOINT} HTTP/1.1\r\nHost: a\r\nContent-Type: text/xml\r\n"
        "Content-Length: 9\r\nExpect: 100-continue\r\n\r\n".encode()
    )
    lines = opened.makefile("rb")
    assert b" 100 " in lines.readline() + lines.readline()
    return lines


def fill(client, count, size, **fields):
    for number in range(count):
        client.publish(REQUEST, document(id=number, **fields).ljust(size))


def is_busy(client, words):
    client.publish(REQUEST, document(id="late", op="inspect", device="esme"))
    client.publish(SEND, read_registers(9))
    reply, error = map(json.loads, client.take(2))
    assert (reply["id"], error["code"], error["counter"]) == ("late", "limit", 9), (reply, error)
    return words in reply["error"] and words in error["error"]


def busy_home(count, size, words):
    """It is busy until its nodes start, and must then answer all that it took."""
    with Processes(CONDUCTOR) as home:
        client = home.client("test", REPLY, ERRORS)
        fill(client, count, size, op="now")
        assert is_busy(client, words)
        status, text = post(home.ports[CONDUCTOR], b"<a/>")
        assert (status, words in text) == (429, True)
        home.start_nodes()
        replies = map(json.loads, client.take(count))
        assert [(reply["id"], reply["ok"]) for reply in replies] == [
            (n, True) for n in range(count)
        ]
        fill(client, 1, size, op="now")
        assert json.loads(*client.take(1))["ok"]


@check(WAITING, {f"{LIMITS}.MAX_WAITING_INPUTS": 50})
def waiting_inputs(most, _):
    busy_home(most, 0, f"{most} messages")


@check(WAITING, {f"{LIMITS}.MAX_WAITING_OCTETS": MIB})
def waiting_octets(_, octets):
    busy_home(64, octets // 64, f"{octets} octets")


@check(WAITING, full_only=True)
def a_busy_worker(most, octets):
    """The advance that keeps it busy is one of the messages that wait."""
    for count, size, words in ((most - 1, 0, f"{most} messages"), (64, octets // 64, "octets")):
        with Running(Path(f"fleet{count}").absolute(), "--homes", 100) as fleet:
            login = Account(**fleet.connection["accounts"]["harness"])
            client = RawClient(fleet.connection["port"], login, "test")
            client.subscribe(REPLY, ERRORS)
            fill(client, 1, 0, op="advance", seconds=3_660 * DAY)
            fill(client, count, size, op="inspect", device="esme")
            assert is_busy(client, words)


@check("Commands awaiting a response", full_only=True)
def a_full_link(_, octets):
    """They all cross to the meter at once, which refuses each."""
    with Processes(CONDUCTOR) as home:
        home.start_nodes()
        client, count = home.client("test", ERRORS, "events/esme/refused"), octets // 65_536
        fill(client, 1, 0, op="wan", device="chf", up=False)
        for _ in range(count + 1):
            client.publish(SEND, command_of(65_536))
        assert f"{octets} octets" in json.loads(*client.take(1))["error"]
        fill(client, 1, 0, op="wan", device="chf", up=True)
        assert {json.loads(event)["event"] for event in client.take(count)} == {"refused"}


@check(OPEN)
def open_posts(most, _):
    server.UPLOAD_SECONDS = 600  # so that none ends while the others are opened
    with Processes(CONDUCTOR) as home:
        for _ in range(most):
            begin_post(home)
        status, text = post(home.ports[CONDUCTOR], b"<a/>")
        assert (status, f"{most} requests" in text) == (429, True)


@check(OPEN, {"smetsim.front.server.UPLOAD_SECONDS": 0.1})
def a_slow_post(_most, _seconds):
    with Processes(CONDUCTOR) as home:
        assert b" 408 " in begin_post(home).readline()


@check("DUIS XML")
def a_large_post(size, _):
    with Processes(CONDUCTOR) as home:
        port, packed = home.ports[CONDUCTOR], XML | {"Content-Encoding": "gzip"}
        assert post(port, bytes(size + 1))[0] == 413
        assert post(port, gzip.compress(bytes(4 * MIB)) * 50, headers=packed)[0] in (400, 413)


@check("`MAX_BODY`")
def a_console_request(most):
    with Processes(CONSOLE) as home:
        path, kind = f"/{home.folder.run().console.token}/api/act", "application/json"
        for size, status in ((most, 200), (most + 1, 413)):
            assert post(home.ports[CONSOLE], b" " * size, path, {"Content-Type": kind})[0] == status


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.last = self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response_only(204)
        self.end_headers()


def daily_read(counter):
    body = element(
        "CreateSchedule",
        ScheduleFrequency="Daily",
        ScheduleStartDate="2024-01-11Z",
        ScheduleExecutionStartTime="00:00:00Z",
        DSPScheduledServiceReference="4.16",
        DSPScheduledServiceReferenceVariant="4.16",
        DeviceID=eui(ESME),
        DSPReadActivePowerImport="",
    )
    return request("5.1", body, 8, ACB, counter).encode()


@check("A request to the SMKI service")
def an_smki_request(most):
    with Processes(CONDUCTOR) as home:
        for size, status in ((most, 401), (most + 1, 413)):
            assert post(home.ports[SMKI], b" " * size, "/services/certificatesearch")[0] == status


@check("Posts kept for one URL", {f"{LIMITS}.MAX_POSTS": 9})
def waiting_posts(most, _):
    """The party's port refuses connections until more responses than that have come for it.

    A million would take an hour to make, so even a full run lowers this limit.
    """
    limits.MAX_POSTS = most = min(most, 10_000)
    with HTTPServer(("127.0.0.1", 0), Receiver, bind_and_activate=False) as party:
        party.server_bind()
        url, side = f"http://127.0.0.1:{party.server_port}/", int(most**0.5) + 1
        with Processes(CONDUCTOR, toml=f'[dcc.urls]\nsupplier = "{url}"') as home:
            home.start_nodes()
            client, send = home.client("test", REPLY, ERRORS), f"party/{SUPPLIER}/duis/send"
            for counter in range(side):
                client.publish(send, daily_read(100 + counter))
            for _ in range(side):
                fill(client, 1, 0, op="advance", seconds=DAY)
                assert json.loads(*client.take(1)).get("ok")
            assert home.log.count("push_queue_full") == 1
            party.server_activate()
            for _ in range(most):
                party.handle_request()
                assert b"DSPScheduledMessage" in party.last
            client.publish(send, *duis_reads(1))
            party.handle_request()
            assert b"DSPScheduledMessage" not in party.last
