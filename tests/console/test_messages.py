"""How a home's events become exchanges, and how those are selected and exported."""

import csv
import io
import json
import subprocess
from datetime import timedelta
from functools import cache
from types import SimpleNamespace

import pytest

from smetsim import LocalHome, gbcs, services
from smetsim.console import backlog, routes, shelf
from smetsim.console.calls import Call
from smetsim.console.messages import ledger
from smetsim.console.watched import WatchedHome
from smetsim_core.errors import InputError
from tests.support.homes import CHF, DAY, ESME, HOUR, START, SUPPLIER

first = cache(lambda: LocalHome(start=START))


class Tab:
    """The routes of the Messages tab on a home, with no server between."""

    def __init__(self):
        local = first().fresh()
        self.home = local.harness()
        self.watched = WatchedHome(local.publish, None, self.home.keys, None)
        local._receivers.append(self._hear)

    def _hear(self, topic, payload):
        if "/party/" not in topic:
            self.watched.hear(SimpleNamespace(topic=topic, payload=payload))

    async def get(self, path, **query):
        route, rest = routes.find(f"api/{path}")
        return await route.answer(Call(self.watched, rest, query, b""))

    async def rows(self, **query):
        """Oldest first."""
        return (await self.get("exchanges", **query))["rows"][::-1]

    async def outcomes(self):
        return [row["outcome"] for row in await self.rows(kind="exchange")]

    async def steps(self, row):
        return [step["event"] for step in (await self.get(f"exchange/{row['n']}"))["steps"]]

    async def replay(self, exchange):
        await self.home.supplier.send(self.home.supplier.add_mac(exchange.command))


@pytest.fixture
def tab():
    return Tab()


async def test_a_replay_is_an_exchange_of_its_own_and_stays_refused(tab):
    await tab.replay(await tab.home.supplier.set_clock("esme", 30))
    await tab.home.advance(2 * HOUR)
    done, replayed = await tab.rows()
    named = [done[key] for key in ("code", "party", "device", "counter", "outcome")]
    assert named == ["ECS70", "supplier", "esme", "1", "succeeded"]
    assert done["title"] == gbcs.ECS70.title
    assert "6.11 Synchronise Clock" in done["service_requests"]
    assert await tab.steps(done) == ["command", "executed", "response"]
    assert (replayed["counter"], replayed["outcome"]) == ("1", "refused")
    assert "replay" in replayed["reason"]
    assert await tab.steps(replayed) == ["command", "refused", "alert", "alert", "error"]
    assert await tab.rows(q="0x8f1e") == await tab.rows(outcome="refused") == [replayed]


async def test_commands_wait_for_the_gas_meter_and_keep_their_order(tab):
    await tab.replay(await tab.home.supplier.set_clock("gsme", 30))
    assert ["hub holds" in row["reason"] for row in await tab.rows()] == [True, True]
    await tab.home.wake()
    assert await tab.outcomes() == ["succeeded", "refused"]


async def test_a_command_that_overtakes_another_is_the_one_that_is_held(tab):
    await tab.home.fault("wan", "reorder", count=1, seconds=60)
    await tab.home.fault("han", "drop", count=1)
    for _ in range(2):
        await tab.home.supplier.set_clock("gsme", 30)
    overtaken, dropped = [await tab.steps(row) for row in await tab.rows()]
    assert (overtaken[-1], dropped) == ("held", ["command", "link_fault"])


async def test_a_response_that_reports_failure_has_failed(tab):
    """Emergency credit cannot be activated in credit mode."""
    await tab.home.request("2.5", "esme", check=False)
    assert await tab.outcomes() == ["failed"]


@pytest.mark.parametrize(
    ("kind", "options", "soon", "outcome", "steps"),
    [
        ("duplicate", {}, "succeeded", "succeeded", "executed refused alert response alert"),
        ("duplicate", {"direction": "up"}, "succeeded", "succeeded", "executed response response"),
        ("drop", {}, "waiting", "timed_out", "error"),
        ("drop", {"direction": "up"}, "waiting", "timed_out", "executed error"),
        ("corrupt", {}, "refused", "refused", "refused alert alert error"),
        ("corrupt", {"direction": "up"}, "waiting", "timed_out", "executed corrupt_message error"),
        ("delay", {"seconds": 60}, "waiting", "succeeded", "link_release executed response"),
        (
            "delay",
            {"seconds": 5_000, "direction": "up"},
            "waiting",
            "succeeded",
            "executed error link_release response",
        ),
    ],
)
async def test_a_link_fault_is_a_step_of_its_exchange(tab, kind, options, soon, outcome, steps):
    await tab.home.fault("wan", kind, count=1, **options)
    await tab.home.supplier.set_clock("esme", 100)
    assert await tab.outcomes() == [soon]
    await tab.home.advance(2 * HOUR)
    [row] = await tab.rows()
    taken = await tab.steps(row)
    taken.remove("link_fault")
    assert (row["outcome"], taken) == (outcome, ["command", *steps.split()])


async def test_the_acb_s_commands_are_shown_as_their_party_s(tab):
    await tab.home.request("4.1.1", "esme")
    await tab.home.request("5.1", "esme", read="4.8.1", frequency="daily")
    await tab.home.request("4.8.1", "esme", party="other_user")
    await tab.home.advance(DAY)
    await tab.home.wan(up=False)
    await tab.home.advance(DAY)
    rows = await tab.rows(kind="exchange")
    assert [(row["party"], row["sent_by"], row["outcome"]) for row in rows[:3]] == [
        ("supplier", None, "succeeded"),
        ("other_user", "acb", "succeeded"),
        ("supplier", "acb", "succeeded"),
    ]
    assert [row["outcome"] for row in rows[3:]] == ["not_delivered"]
    assert await tab.rows(party="other_user") == [rows[1]]
    assert await tab.rows(kind="dcc_refusal") == []


async def test_the_time_out_of_the_dcc_s_own_command_is_a_step_of_it(tab):
    await tab.home.wan(up=False)
    await tab.home.request("8.9", "chf", check=False)
    await tab.home.request("8.11", "chf", device="ihd", action="remove", check=False)
    assert await tab.outcomes() == ["not_delivered"] * 2
    assert await tab.rows(kind="dcc_refusal") == []


async def test_a_future_dated_command_waits_until_it_is_carried_out_or_replaced(tab):
    for hours in (1, 2):
        when = START + timedelta(hours=hours)
        await tab.home.request("1.6", "esme", mode="credit", execution_time=when)
    assert await tab.outcomes() == ["cancelled", "waiting"]
    await tab.home.advance(3 * HOUR)
    assert await tab.outcomes() == ["cancelled", "succeeded"]
    assert {row["code"] for row in await tab.rows(kind="alert")} == {"0x8F66"}


async def test_a_command_by_hht_is_known_from_its_execution_and_response(tab):
    supplier = tab.home.supplier
    await tab.home.power("esme", on=False)
    await tab.home.advance(600)
    await tab.home.power("esme", on=True)
    await tab.home.control("hht_join", barcode=CHF)
    request = services.SynchroniseClock(
        target="esme", current_time=START, tolerance=900, delivery="local", counter=2**60 + 1
    )
    await tab.home.control("hht_deliver", gbcs=(await supplier.perform(request)).for_hht.hex())
    await tab.home.advance(HOUR)
    [row] = await tab.rows(kind="exchange")
    assert (row["party"], row["outcome"]) == ("supplier", "succeeded")
    assert row["counter"] == str(2**60 + 1)
    assert "HHT" in row["reason"]


@pytest.mark.parametrize("seconds", [0, 60])
async def test_a_reset_cancels_what_waited_even_if_no_time_had_passed(tab, seconds):
    await tab.home.advance(seconds)
    await tab.home.supplier.set_clock("gsme", 30)
    when = START + timedelta(hours=1)
    await tab.home.request("1.6", "esme", mode="credit", execution_time=when)
    await tab.home.reset()
    await tab.home.supplier.set_clock("gsme", 30)
    await tab.home.wake()
    assert await tab.outcomes() == ["cancelled", "cancelled", "succeeded"]
    assert len(await tab.rows(q="time went back")) == bool(seconds)


async def test_a_command_that_is_in_the_snapshot_still_waits_after_a_restore(tab):
    await tab.home.supplier.set_clock("gsme", 30)
    await tab.home.snapshot("held")
    await tab.home.advance(60)
    await tab.home.restore("held")
    assert await tab.outcomes() == ["waiting"]
    await tab.home.wake()
    assert await tab.outcomes() == ["succeeded"]


async def test_alerts_refusals_and_changes_have_rows_with_names(tab):
    await tab.home.tamper("esme", "meter_cover")
    await tab.home.dcc_fault("E4")
    with pytest.raises(Exception, match="E4"):
        await tab.home.request("4.1.1", "esme")
    await tab.home.power("esme", on=False)
    await tab.home.advance(600)
    tamper = (await tab.rows(kind="alert", q="8f74"))[0]
    assert (tamper["device"], tamper["party"]) == ("esme", "supplier")
    assert "cover" in tamper["title"]
    [refusal] = await tab.rows(kind="dcc_refusal")
    assert (refusal["code"], refusal["outcome"]) == ("E4", "refused")
    assert "not registered" in refusal["title"]
    outage = (await tab.rows(kind="dcc_alert"))[0]
    assert (outage["code"], outage["device"]) == ("AD1", "chf")
    assert "no power" in outage["title"]
    assert [row["reason"] for row in await tab.rows(device="esme", q="power off")] == ["off"]


async def test_a_year_s_synchronisations_are_one_row_and_displace_nothing(tab):
    await tab.home.supplier.set_clock("esme", 30)
    await tab.home.advance(300 * DAY)
    assert (await tab.rows())[1]["count"] == 600
    await tab.home.advance(300 * DAY)
    command, run = await tab.rows()
    assert (command["code"], run["title"]) == ("ECS70", "1,200 Clock synchronisations")
    assert await tab.steps(run) == ["sync"] * backlog.MAX_ROUTINE_EVENTS
    await tab.home.skew("esme", 600)
    await tab.home.advance(DAY)
    [failed] = await tab.rows(outcome="failed")
    assert (failed["title"], failed["device"]) == ("Clock synchronisation", "esme")


async def test_what_is_kept_is_bounded_and_comes_a_page_at_a_time(tab):
    await tab.home.supplier.set_clock("esme", 30)
    events, history = list(tab.home.events), tab.watched.history
    seq = events[-1]["seq"]
    for event in events * (backlog.MAX_UNREAD_EVENTS // 3):
        history.add(event | {"seq": (seq := seq + 1)})
    for _ in range(ledger.MAX_OTHER_ROWS + 1):
        history.add({"seq": (seq := seq + 1), "time": event["time"], "event": "restart"})
    assert (await tab.get("exchanges", kind="change"))["total"] == ledger.MAX_OTHER_ROWS
    newest = await tab.get("exchanges", outcome="succeeded")
    assert (newest["total"], len(newest["rows"])) == (ledger.MAX_EXCHANGES, 100)
    older = await tab.get("exchanges", outcome="succeeded", before=str(newest["older"]))
    assert older["rows"][0]["n"] == newest["rows"][-1]["n"] - 3
    assert (older["skipped"], older["newer"]) == (100, None)
    assert await tab.get("exchanges", seen=older["version"]) == {"version": older["version"]}


async def test_what_is_kept_is_bounded_in_octets_and_a_loss_is_marked(tab, monkeypatch):
    monkeypatch.setattr(shelf, "MAX_MESSAGE_OCTETS", 2_000)
    for _ in range(5):
        await tab.home.supplier.set_clock("esme", 30)
    assert (await tab.rows())[0]["title"] == "Events were missed"
    for _ in range(5):
        await tab.home.supplier.set_clock("esme", 30)
        await tab.rows()
    assert [row["counter"] for row in await tab.rows(kind="exchange")] == ["9", "10"]


async def test_a_step_s_message_comes_decoded_with_its_hex_and_mmc(tab):
    exchange = (await tab.home.request("4.8.1", "esme")).exchange
    [row] = await tab.rows()
    n = row["n"]
    command, response = [await tab.get(f"exchange-message/{n}/{n + at}") for at in (0, 2)]
    assert (command["tree"]["label"], "mmc" in command) == ("ECS22b command", False)
    assert response["hex"] == exchange.response.encode().hex()
    assert "<ra:ServiceReferenceVariant>4.8.1<" in response["mmc"]


async def test_searches_take_ids_as_duis_writes_them_and_bad_requests_are_told_why(tab):
    await tab.home.request("4.1.1", "esme")
    await tab.home.request("4.1.1", "gpf")
    for query in ({"q": "00-DB-12-34-56-78-90-A0"}, {"q": "ecs17B  Supplier"}, {"device": ESME}):
        assert [row["device"] for row in await tab.rows(**query)] == ["esme"]
    for path, query, why in (
        ("exchanges", {"device": "kettle"}, "kettle"),
        ("exchanges", {"outcome": "happy"}, "choose from waiting"),
        ("exchanges", {"before": "-1"}, "number of a row"),
        ("exchange/99", {}, "no longer"),
        ("exchange-message/1/2", {}, "no message"),
        ("exchanges-file/xls", {}, "json, csv, pcap"),
    ):
        with pytest.raises(InputError, match=why):
            await tab.get(path, **query)


async def test_exports_hold_what_the_filter_selects_and_no_formula(tab):
    await tab.home.request("4.1.1", "gpf")
    exchange = await tab.home.supplier.set_clock("esme", 30)
    [row] = json.loads((await tab.get("exchanges-file/json", device="esme")).octets)
    assert (row["party_id"], row["device_id"], row["counter"]) == (SUPPLIER, ESME, 2)
    assert row["events"] == list(tab.home.events)[-3:]
    assert row["events"][-1]["gbcs"] == exchange.response.encode().hex()

    formula = '=HYPERLINK("x"),\n<b>'
    error = {"event": "error", "party": "@me", "code": "E49", "counter": None, "error": formula}
    last = tab.home.events[-1]
    tab.watched.history.add(error | {"seq": last["seq"] + 1, "time": last["time"], "node": "dcc"})
    text = (await tab.get("exchanges-file/csv")).octets.decode()
    rows = list(csv.DictReader(io.StringIO(text, newline="")))
    assert [row["code"] for row in rows] == ["GCS13a", "ECS70", "E49"]
    assert (rows[2]["party"], rows[2]["reason"]) == ("'@me", f"'{formula}")


@pytest.mark.slow
async def test_tshark_reads_the_exported_capture(tab):
    await tab.home.request("4.1.1", "gpf")
    await tab.replay(await tab.home.supplier.set_clock("esme", 30))
    capture = (await tab.get("exchanges-file/pcap", device="esme")).octets
    header = "gbcs_message.grouping_header"
    fields = ("frame.time_epoch", f"{header}.cra_flag", f"{header}.originator_counter")
    command = ["tshark", "-r", "-", "-T", "fields", *(f"-e{field}" for field in fields)]
    shown = subprocess.run(command, input=capture, capture_output=True, check=True).stdout
    packets = [line.split() for line in shown.decode().splitlines()]
    assert {float(time) for time, *_ in packets} == {START.timestamp()}
    assert [(int(kind, 0), int(n)) for _, kind, n in packets] == [(1, 2), (2, 2), (1, 2), (3, 1)]
