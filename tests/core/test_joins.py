"""Install and Commission, section 7."""

import pytest

from smetsim import ControlError, DccError, gbcs
from smetsim import services as sr
from smetsim.gbcs import DeviceType, Join, JoinStatus, Method, Partner, Unjoin, UnjoinStatus
from smetsim_core.kernel.han_frames import Relay, SwitchFor
from tests.support.homes import (
    ACB,
    ESME,
    GPF,
    GSME,
    HCALCS,
    IHD,
    PPMID,
    SUPPLIER,
    codes,
    events,
    fact,
    logged,
    make_home,
    result,
)
from tests.support.installing import add, installed
from tests.support.nodes import Bench

OTHER = "0102030405060708"

# Paragraph 35: the device, the other, the use case, and who signs.
JOINS = [
    ("esme", "ihd", "CS03B", None),
    ("gsme", "gpf", "CS03B", None),
    ("gpf", "ppmid", "CS03B", None),
    ("gpf", "ihd", "CS03B", None),
    ("esme", "ppmid", "CS03A1", SUPPLIER),
    ("ppmid", "esme", "CS03A2", ACB),
    ("gsme", "ppmid", "CS03C", SUPPLIER),
    ("ppmid", "gsme", "CS03C", ACB),
    ("esme", "hcalcs", "CS03A1", SUPPLIER),
    ("hcalcs", "esme", "CS03A2", SUPPLIER),
]


async def partners(home, device):
    log = await result(home, home.supplier.perform(sr.ReadDeviceLog(target=device)))
    return {partner.device for partner in log.partners}


async def shown(home, device, button, field):
    await home.control("press", device=device, button=button)
    display = await fact(home, device, "display")
    value = display[field]
    return value["total"] if isinstance(value, dict) else value, display["notice"]


@pytest.mark.parametrize(("device", "other", "case", "signer"), JOINS)
async def test_each_join_and_unjoin_is_signed_by_the_right_party(home, device, other, case, signer):
    by_supplier, pair = signer == SUPPLIER, {"target": device, "other": other}
    variants = [(sr.UnjoinCritical, sr.JoinCritical), (sr.UnjoinNonCritical, sr.JoinNonCritical)]
    right, wrong = variants if by_supplier else reversed(variants)
    for request, refused, listed in zip(right, wrong, (False, True), strict=True):
        with pytest.raises(DccError, match=f"send {request.reference()}"):
            await home.supplier.perform(refused(**pair))
        exchange = await home.supplier.perform(request(**pair))
        assert (home.roster.device(other) in await partners(home, device)) is listed
        assert exchange.result.status == 0
        assert (exchange.command.originator if exchange.command.signature else None) == signer
    assert events(home, "executed", use_case=case)
    assert await logged(home, device, "security_log") == [0x8F4B, 0x8F49]


@pytest.mark.parametrize(("party", "device"), [("acb", "hcalcs"), ("supplier", "ppmid")])
async def test_a_join_signed_by_the_wrong_party_is_refused(home, party, device):
    join = Join(Method.A_RESPONDER, OTHER, DeviceType.ESME)
    assert (await home.party(party).command(gbcs.CS03A2, device, join)).response is None
    assert await logged(home, device, "security_log") == [0x8F30]


async def test_both_devices_must_be_in_the_chf_device_log_but_the_gpf_need_not_be():
    home = installed()
    for meter in ("esme", "gsme"):
        await add(home, meter)
    with pytest.raises(DccError, match=r"E5.*8\.11"):
        await home.supplier.perform(sr.JoinNonCritical(target="esme", other="ihd"))
    join = sr.JoinNonCritical(target="gsme", other="gpf")
    assert (await result(home, home.supplier.perform(join))).status is JoinStatus.SUCCESS


async def test_method_a_needs_the_other_device_to_have_had_its_command():
    home = installed()
    for device in ("esme", "ppmid"):
        await add(home, device)
    at_the_meter = sr.JoinCritical(target="esme", other="ppmid")
    assert (await home.supplier.perform(at_the_meter)).result.status is JoinStatus.NO_ANSWER
    await home.supplier.perform(sr.JoinNonCritical(target="ppmid", other="esme"))
    await home.han("ppmid", up=False)
    assert (await home.supplier.perform(at_the_meter)).result.status is JoinStatus.NO_ANSWER
    assert await fact(home, "ppmid", "inventory_status") == "installed_not_commissioned"
    await home.han("ppmid", up=True)
    assert (await home.supplier.perform(at_the_meter)).result.status is JoinStatus.SUCCESS
    assert await fact(home, "ppmid", "inventory_status") == "commissioned"


@pytest.mark.parametrize(
    ("case", "device", "join", "status"),
    [
        (gbcs.CS03B, "esme", Join(Method.A_INITIATOR, OTHER, DeviceType.PPMID), 1),
        (gbcs.CS03B, "gsme", Join(Method.B, OTHER, DeviceType.PPMID), 2),
        (gbcs.CS03A1, "esme", Join(Method.A_INITIATOR, HCALCS, DeviceType.PPMID), 3),
        (gbcs.CS03C, "gsme", Join(Method.C, OTHER, DeviceType.PPMID), 11),
        (gbcs.CS03C, "gsme", Join(Method.C, OTHER, DeviceType.PPMID, b"\x30\x00"), 11),
    ],
)
async def test_a_failed_join_says_why_and_changes_nothing(home, case, device, join, status):
    before = await partners(home, device)
    assert (await result(home, home.supplier.command(case, device, join))).status == status
    assert await partners(home, device) == before
    assert await logged(home, device, "security_log") == [0x8F48]


async def test_a_device_log_fills(home):
    outcomes = []
    for number in range(14):
        join = Join(Method.B, f"{number:016x}", DeviceType.IHD)
        outcomes.append((await home.supplier.command(gbcs.CS03B, "esme", join)).result.status)
    assert outcomes == [JoinStatus.SUCCESS] * 13 + [JoinStatus.LOG_FULL]


@pytest.mark.parametrize("other", [OTHER, PPMID])
async def test_a_non_critical_unjoin_removes_only_a_method_b_entry(home, other):
    unjoined = (await home.supplier.command(gbcs.CS04B, "esme", Unjoin(other))).result
    assert unjoined.status is UnjoinStatus.NOT_LISTED
    assert await partners(home, "esme") == {HCALCS, PPMID, IHD}


@pytest.mark.parametrize(
    ("server", "button", "field"),
    [("esme", "read_electricity", "electricity"), ("gpf", "read_gas", "gas")],
)
async def test_an_unjoined_display_cannot_read_a_meter(server, button, field):
    home = make_home("esme.import_wh = 77\ngsme.consumption_litres = 77")
    assert await shown(home, "ihd", button, field) == (77, None)
    await home.supplier.perform(sr.UnjoinNonCritical(target=server, other="ihd"))
    assert await shown(home, "ihd", button, field) == (None, "it is not joined")
    assert await shown(home, "ppmid", button, field) == (77, None)
    assert codes(home.supplier) == [0x8F3E]


async def test_an_unjoined_ppmid_cannot_control_a_meter(home):
    button = "emergency_credit_electricity"
    assert await shown(home, "ppmid", button, "notice") == ("the meter is in credit mode",) * 2
    await home.supplier.perform(sr.UnjoinCritical(target="esme", other="ppmid"))
    assert await shown(home, "ppmid", button, "notice") == ("it is not joined",) * 2
    await home.supplier.perform(sr.UnjoinNonCritical(target="ppmid", other="esme"))
    with pytest.raises(ControlError, match="no ESME is in its Device Log"):
        await shown(home, "ppmid", button, "notice")


def test_an_hcalcs_obeys_only_the_esme_that_it_is_joined_to():
    bench = Bench("hcalcs")
    for sender, position in ((GSME, "open"), (ESME, "closed")):
        bench.give(Relay(sender, DeviceType.ESME, SwitchFor(closed=True, minutes=5)))
        assert bench.facts()["switch"] == position


async def test_the_gpf_backs_up_its_device_log_and_has_it_restored(home):
    await home.supplier.perform(sr.UnjoinNonCritical(target="gpf", other="ihd"))
    acb = home.party("acb")
    wanted = (Partner(IHD, DeviceType.IHD), Partner(OTHER, DeviceType.ESME))
    restored = (await acb.command(gbcs.GCS59, "gpf", gbcs.Partners(wanted))).result
    assert [entry.status for entry in restored.entries] == [
        JoinStatus.SUCCESS,
        JoinStatus.BAD_METHOD,
    ]
    backups = [[partner.device for partner in alert.detail.partners] for alert in acb.alerts]
    assert (codes(acb), backups) == ([0x8071] * 2, [[PPMID], [PPMID, IHD]])
    again = await home.supplier.perform(sr.RestoreGpfDeviceLog(target=GPF, old_device=GPF))
    assert [entry.partner.device for entry in again.result.entries] == [PPMID, IHD]
