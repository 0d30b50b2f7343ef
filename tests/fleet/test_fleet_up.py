"""A small fleet on the embedded broker."""

import asyncio
import json
from collections import Counter
from datetime import timedelta
from urllib.request import ProxyHandler, build_opener

import psutil
import yaml

from smetsim import connect
from smetsim.cli.serve import up
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.use_cases.set_clock import ECS70, SetClock
from tests.support.homes import START
from tests.support.processes import ROOT, Running, smetsim


def worker(fleet, number):
    children = psutil.Process(fleet.process.pid).children()
    return next(
        c for c in children if c.cmdline()[-1] == str(number) and "fleet.worker" in str(c.cmdline())
    )


async def test_a_fleet_outlives_a_killed_worker_and_resumes(tmp_path):
    state = tmp_path / "state"
    with Running(state, "--homes", 4, "--workers", 2, "--metrics-port", 0) as fleet:
        client = fleet.client()
        client.subscribe("party/+/gbcs/inbox", "party/+/errors", "events/#")
        async with connect(state, home=3) as home:
            assert (await home.supplier.set_clock("esme", 10)).result
            party, meter = home.supplier, home.roster.device("esme")
            window = SetClock.within(START, 10)
            commands = [party.sign(party.build(ECS70, meter, window, n)) for n in range(100, 160)]
        for index, command in enumerate(commands):
            client.publish(f"party/{party.id}/gbcs/send", command.encode())
            if index == 30:
                worker(fleet, 1).kill()
        client.publish(f"party/{party.id}/gbcs/send", b"\xdf nonsense")
        client.control("advance", seconds=60)

        answers = {Message.decode(m) for m in client.on(f"party/{party.id}/gbcs/inbox")}
        assert Counter(m.counter for m in answers if m.counter >= 100) == Counter(range(100, 160))
        assert len(client.on(f"party/{party.id}/errors")) == 1
        assert not client.on("events/esme/refused")
        executed = map(json.loads, client.on("events/esme/executed"))
        assert len({event["seq"] for event in executed if event["home"] == 3}) == 61
        with build_opener(ProxyHandler({})).open(fleet.connection["metrics_url"]) as page:
            metrics = page.read().decode()
        assert 'smetsim_restarts_total{shard="0",worker="1"} 1\n' in metrics
        assert 'smetsim_homes{shard="0",worker="0"} 2\n' in metrics

        assert "00db1234567890a0" in smetsim("status", "--state", state).stdout

        assert fleet.stop() == 0
        fleet._arguments = ["--state", str(state), "--speed", "100"]
        fleet.resume()
        async with connect(state, home=3, events=True) as home:
            assert await home.now() >= START + timedelta(seconds=60)
            assert await home.supplier.next_counter() == 160
            before = await home.now()
            async with asyncio.timeout(30):
                while await home.now() == before:
                    pass
            assert await home.advance(3_600) > before + timedelta(hours=1)


def test_the_kubernetes_manifest_agrees_with_itself_and_with_up():
    service, shards = yaml.safe_load_all((ROOT / "deploy" / "kubernetes.yaml").read_text())
    spec = shards["spec"]
    (container,) = spec["template"]["spec"]["containers"]
    given = dict(argument[2:].split("=", 1) for argument in container["args"])
    assert {name.replace("-", "_") for name in given} <= up.__annotations__.keys()
    assert given["shard"] == f"$(SHARD)/{spec['replicas']}"
    assert int(given["metrics-port"]) == container["ports"][0]["containerPort"]
    assert spec["serviceName"] == service["metadata"]["name"]
    assert service["spec"]["selector"] == spec["template"]["metadata"]["labels"]
    volumes = [claim["metadata"] for claim in spec["volumeClaimTemplates"]]
    names = {volume["name"] for volume in volumes + spec["template"]["spec"]["volumes"]}
    assert {mount["name"] for mount in container["volumeMounts"]} == names
