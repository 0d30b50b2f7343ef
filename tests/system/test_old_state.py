"""State folders that earlier versions made. A failure here calls for a migration."""

import json
import tarfile

import pytest

from smetsim import connect
from smetsim.storage.database import FORMAT_VERSION
from tests.fixtures.make_state import HERE, facts, readings
from tests.support.homes import DAY, events, fact


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
async def test_a_kept_state_folder_opens_and_carries_on(version, up, tmp_path):
    record = json.loads((HERE / f"state-{version}.json").read_text())
    state = tmp_path / "state"
    with tarfile.open(HERE / f"state-{version}.tar.xz") as archive:
        for member in archive:
            (state / member.name).parent.mkdir(parents=True, exist_ok=True)
            (state / member.name).write_bytes(archive.extractfile(member).read())
    up(state=state, start=None)

    async with connect(state, events=True) as home:
        assert await facts(home) == record["at_stop"] != record["at_snapshot"]
        await carries_on(home, record)
        await home.restore(record["snapshot"])
        assert await facts(home) == record["at_snapshot"]
        await carries_on(home, record)
        await home.reset()
        assert await fact(home, "esme", "payment_mode") == "credit"


async def carries_on(home, record):
    assert await readings(home) == record["readings"] != []
    assert await fact(home, "esme", "price") != record["future_price"]
    home.events.clear()
    before = len(home.supplier.duis)
    await home.advance(DAY)

    assert await fact(home, "esme", "price") == record["future_price"]
    assert len(events(home, "response", use_case="GCS13a", counter=record["gas_counter"])) == 1
    answers = list(home.supplier.duis)[before:]
    [scheduled] = (answer for answer in answers if b">4.16<" in answer.xml)
    [held] = (answer for answer in answers if b">4.1.1<" in answer.xml)
    assert b"DSPScheduleID" in scheduled.xml and scheduled.code == held.code == "I0"
    assert [len(events(home, "response", use_case=name)) for name in ("ECS17c", "ECS17b")] == [1, 1]
    assert not (await home.supplier.set_clock("esme", 30)).done
    assert len(events(home, "link_fault", kind="drop")) == 1
    assert not events(home, "fault")
