"""Whatever is done in the console, in whatever order, its recording passes."""

import random

import pytest

from tests.console.serving import client_of, served
from tests.console.test_recording import HOME, replay
from tests.console.test_sending import order_from

SEEDS = (0, 1, 2, 295, 353, 412, 582)
"""The later ones restore a request that had been undone, or read a counter back."""


def an_action(chance, services):
    """A request's service, or else an action."""
    meter, either = chance.choice(("esme", "gsme")), chance.random() < 0.7

    def control(op, **arguments):
        return {"action": "control", "op": op, "arguments": arguments}

    return chance.choice(
        [
            *[chance.choice(services)] * 10,
            *[{"action": "advance", "seconds": chance.choice(("1m", "45m", "26h"))}] * 3,
            {"action": "set_clock", "device": meter, "tolerance": 30},
            {"action": "skew", "device": meter, "seconds": chance.choice((5, 90))},
            {"action": "wan", "up": either},
            {"action": "power", "on": either},
            {"action": "wake"},
            control("tamper", device=meter),
            control("fault", link="wan", kind=chance.choice(("drop", "duplicate")), count=1),
            control("dcc_fault", code="E4"),
            control("press", device=meter, button="emergency_credit"),
            control(chance.choice(("snapshot", "restore")), name="one"),
            control("reset"),
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
async def test_a_recording_of_random_work_passes(tmp_path, seed):
    chance = random.Random(seed)
    async with served(HOME) as (url, _), client_of(url) as client:
        services = [each["service"] for each in (await client.get("services"))["services"]]
        for _ in range(30):
            if isinstance(action := an_action(chance, services), str):
                form = await client.get(f"form/{action}", prefer=chance.choice(("esme", "gsme")))
                order = order_from(form) | {"wait": chance.random() < 0.6}
                if form["future_dated_by"] and chance.random() < 0.3:
                    order["fields"]["execution_time"] = chance.choice(("now+1h", "cancel"))
                action = {"action": "request", "request": order}
            await client.post("act", action)
            await client.get("requests")
        for request in (await client.get("requests"))["requests"]:
            assert "error" not in await client.get(f"result/{request['number']}")
        _, outcome = await replay(client, tmp_path)
    failure = outcome.failure
    assert outcome.status == "passed", outcome.error or (failure.step, failure.name, failure.found)
