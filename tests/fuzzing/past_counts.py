"""More of something than a home keeps."""

from smetsim.console.history import History
from smetsim_core import topics
from smetsim_core.gbcs import protection
from smetsim_core.gbcs.envelope import Message
from tests.fuzzing.local import CONTROL, DUIS, GBCS, SERVICE, Home, document, on
from tests.fuzzing.past_sizes import command_of
from tests.fuzzing.table import LIMITS, check
from tests.support.duis import element, request
from tests.support.homes import ESME, GSME, HOUR, START, SUPPLIER

READ = "ReadInstantaneousImportRegisters"


def reads(count, target=ESME, **fields):
    numbers = range(1, count + 1)
    return [document(service="4.1.1", target=target, counter=n, **fields) for n in numbers]


def duis_reads(count, **fields):
    body = element(READ, **fields)
    return [request("4.1.1", body, counter=n).encode() for n in range(1, count + 1)]


def answered(outputs):
    """The counters of the responses that a JSON request's sender is given."""
    return [r["counter"] for r in on("/service/inbox", outputs) if r["type"] == "response"]


@check("Commands awaiting a response", {f"{LIMITS}.MAX_OUTSTANDING_COMMANDS": 200})
def outstanding(most, _):
    home = Home()
    home.control("wan", device="chf", up=False)
    home.fills(SERVICE, reads(most + 1), f"{most} commands")
    home.control("wan", device="chf", up=True)
    assert home.fact("dcc", "outstanding_commands") == 0


@check("Commands awaiting a response")
def outstanding_octets(_, octets):
    home, size = Home(), 65_536
    home.control("wan", device="chf", up=False)
    home.fills(GBCS, [command_of(size)] * (octets // size + 1), f"{octets} octets")


@check("Commands that the hub holds for a device")
def held_by_the_hub(most):
    home = Home()
    home.fills(SERVICE, reads(most + 1, GSME), f"hub already holds {most} commands")
    assert answered(home.control("wake", device="gsme")) == list(range(1, most + 1))


@check("Messages that a device or the hub holds while its link is down")
def unsent(most):
    for link, device in (("wan", "chf"), ("han", "esme")):
        home, tamper = Home(), document(op="tamper", device="esme", kind="meter_cover")
        home.control(link, device=device, up=False)
        outputs = [output for _ in range(most) for output in home.publish(CONTROL, tamper)]
        assert len(on("/dropped", outputs)) == len(on("/esme/alert", outputs)) - most > 0
        outputs = home.control(link, device=device, up=True) + home.control("advance", seconds=60)
        assert len(on("/dcc/alert", outputs)) == most


@check("Read schedules")
def schedules(most):
    daily = {"read": "4.16", "frequency": "daily", "start_date": "2024-02-01"}
    schedule = document(service="5.1", target=ESME, **daily)
    Home().fills(SERVICE, [schedule] * (most + 1), f"{most} schedules")


@check("DUIS requests that the DCC holds")
def held_requests(most):
    later = duis_reads(most + 1, ExecutionDateTime="2024-02-01T00:00:00Z")
    Home().fills(DUIS, later, f"{most} requests")


@check("Devices in the inventory")
def inventory(most):
    home = Home()
    numbers = range(len(home.fact("dcc", "inventory")), most + 1)
    new = [document(service="12.2", device=f"{n:016x}", product={"type": "ihd"}) for n in numbers]
    home.fills(SERVICE, new, f"{most} devices")


@check("Pre-Commands out for signing, and commands out with an HHT")
def remembered(most):
    def first_two(home, requests):
        replies = [on("/service/inbox", home.publish(SERVICE, each))[0] for each in requests]
        return [bytes.fromhex(reply["gbcs"]) for reply in replies[:2]]

    def outcome(outputs):
        return len(on("/dcc/response", outputs)), answered(outputs)

    home, clock = Home(), {"current_time": START.isoformat(), "tolerance": HOUR}
    key = home.local.harness().keys.private_key(SUPPLIER, "ds")
    requests = [
        document(service="6.11", target=ESME, counter=n + 1, **clock) for n in range(most + 1)
    ]
    signed = [protection.signed(Message.decode(c), key).encode() for c in first_two(home, requests)]
    assert [outcome(home.publish(GBCS, command)) for command in signed] == [(1, []), (1, [2])]

    home = Home()
    commands = first_two(home, reads(most + 1, delivery="local"))
    home.control("power", device="esme", on=False)
    home.control("advance", seconds=600)
    home.control("power", device="esme", on=True)
    home.control("hht_join", barcode=home.fact("chf", "id"))
    delivered = [home.control("hht_deliver", gbcs=command.hex()) for command in commands]
    assert list(map(outcome, delivered)) == [(1, []), (1, [2])]


@check("DUIS requests that the DCC knows again as duplicates")
def duplicates(most):
    home, requests = Home(), duis_reads(most + 1)
    home.fills(DUIS, [*requests, requests[1]], "taken already")
    home.takes(DUIS, requests[:1])


@check("Faults")
def faults(most):
    home = Home()
    for link in ("wan", "han"):
        fault = document(op="fault", link=link, kind="drop")
        home.fills(CONTROL, [fault] * (most + 1), f"at most {most} faults")


@check("Messages that faults keep back", {f"{LIMITS}.MAX_LATE_MESSAGES": 100})
def late(most):
    for link in ("wan", "han"):
        home = Home()
        home.control("fault", link=link, kind="delay", direction="down", seconds=60)
        at_once = [n for read in reads(most + 1) for n in answered(home.publish(SERVICE, read))]
        assert at_once == [most + 1]
        assert answered(home.control("advance", seconds=60)) == list(range(1, most + 1))


@check("Snapshots")
def snapshots(most, length):
    home, names = Home(), [str(n).zfill(length) for n in range(most + 1)]
    home.refuses(CONTROL, document(op="snapshot", name="x" * (length + 1)), f"length <= {length}")
    home.fills(CONTROL, [document(op="snapshot", name=name) for name in names], f"{most} snapshots")
    home.control("snapshot", name=names[0])


@check("Events that a Python harness keeps")
def harness_events(most):
    harness, topic = Home().local.harness(), topics.event("esme", "restart")
    for seq in range(most + 1):
        harness.receive(topic, b'{"seq": %d}' % seq)
    assert [event["seq"] for event in harness.events] == list(range(1, most + 1))


def console_history(count):
    history = History()
    [event] = on("/voltage", Home().control("voltage", device="esme", volts=231))
    for seq in range(count):
        history.add(event | {"seq": seq, "volts": [200 + seq % 2]})
    return history


@check("`MAX_EVENTS`")
def console_events(most):
    kept = console_history(2 * most).events()
    assert [event["seq"] for event in kept] == list(range(most, 2 * most))


@check("`MAX_POINTS`")
def console_points(most):
    assert max(map(len, console_history(2 * most).plots._series.values())) == most
