"""Durations wherever seconds go, and suggestions only for what is close."""

from datetime import timedelta

import pytest
from msgspec import structs

from smetsim import ControlError, HomeConfig, change_supplier
from smetsim.engine.operations import OPERATIONS
from smetsim.harness import requesting
from smetsim.home.tables import KINDS, ThresholdConfig
from smetsim_core.documents import convert, unknown
from smetsim_core.services.index import VARIANTS
from tests.support.homes import clock_error, later

TABLES = [
    type(each) for each in structs.astuple(HomeConfig()) if hasattr(each, "__struct_fields__")
]
LENGTHS = [
    field
    for kind in dict.fromkeys([*OPERATIONS.values(), *KINDS.values(), *TABLES, ThresholdConfig])
    for field in structs.fields(kind)
    if field.name.endswith(("seconds", "minutes"))
]
DEVICES = ["esme", "gsme", "chf", "gpf", "hcalcs", "ppmid", "ihd", "hht"]


def test_every_length_of_time_in_an_operation_or_the_home_file_takes_a_duration():
    assert len(LENGTHS) >= 14
    for field in LENGTHS:
        assert convert("1h30m", field.type) == (90 if field.name == "minutes" else 5_400)
        assert convert("20", field.type) == convert(20.0, field.type) == 20


async def test_python_arguments_take_durations(home):
    assert await home.advance("1h30m") == later(5_400)
    await home.skew("esme", "-2m")
    await home.skew("esme", timedelta(seconds=-1.5))
    assert await clock_error(home, "esme") == -121.5
    await home.request((await requesting.example(home, "7.10"))[0])
    await home.boost(minutes=timedelta(minutes=30))
    assert (await home.inspect("esme"))["boost"]["seconds_left"] == 1_800
    await home.network_time("+5s")
    assert (await home.inspect("wan"))["network_time_error_seconds"] == 5
    for bad in ("-1h", "soon", "9" * 400 + "d"):
        with pytest.raises(ControlError, match="seconds"):
            await home.advance(bad)
    with pytest.raises(ControlError, match="whole number of minutes"):
        await home.boost(minutes="90s")


@pytest.mark.parametrize(
    ("word", "known", "meant"),
    [
        ("emse", DEVICES, "esme"),
        ("pmid", DEVICES, "ppmid"),
        ("Snapshots", OPERATIONS, "snapshot"),
        ("4,8,1", VARIANTS, "4.8.1"),
        *((word, DEVICES, None) for word in ("kettle", "gas", "e", "", "meter", "house")),
        *((word, OPERATIONS, None) for word in ("reboot", "sleep", "stop")),
        ("4.8.9", VARIANTS, None),
    ],
)
def test_only_a_close_name_is_suggested(word, known, meant):
    told = str(unknown("name", word, known))
    assert (f"did you mean {meant!r}?" if meant else "choose from: ") in told


async def test_a_load_and_a_change_of_supplier_take_what_the_command_line_does(home):
    await home.load("esme", "1.5kW")
    await change_supplier(home, "gsme", "second_supplier", at="2024-01-10T12:45:00Z")
    await home.advance("2h")
    assert (await home.inspect("esme"))["import_wh"] == 3_000
    holder = (await home.inspect("gsme"))["trust_anchors"]["supplier-ds"]["entity"]
    assert holder == home.party("second_supplier").id
    with pytest.raises(ControlError, match="per_hour"):
        await home.load("gsme", "1kW")
    with pytest.raises(ControlError, match="from 0 to 3,660 days"):
        await home.advance("-1h")
