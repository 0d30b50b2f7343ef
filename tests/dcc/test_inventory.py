"""Install and Commission, sections 3 to 6 and 8, as the DCC sees them."""

import pytest

from smetsim import DccError, commission, gbcs
from smetsim import services as sr
from tests.support.homes import (
    ACB,
    CHF,
    DAY,
    ESME,
    GPF,
    GSME,
    HOUR,
    IHD,
    NO_TIME,
    OPERATOR,
    START,
    SUPPLIER,
    codes,
    events,
    fact,
    later,
    make_home,
    result,
    since_2000,
    status,
)
from tests.support.installing import (
    MPAN,
    MPRN,
    MPXNS,
    add,
    certificates_of,
    commission_device,
    holder,
    installed,
    notices,
    remove,
)

METERS = pytest.mark.parametrize("meter", ["esme", "gsme"])
HUB = sr.PreNotify(device="chf", product=sr.Product("chf"), gpf=GPF)
ALL_OF_A_SUPPLIERS = ("ds", "ka", "pp-ka")


def boxed(toml=""):
    return make_home(toml, stage="boxed")


async def inventory_status(home, device):
    return await fact(home, device, "inventory_status")


async def test_a_boxed_home_is_unknown_unpowered_and_in_the_acbs_hands():
    home = boxed()
    for name in ("esme", "gsme", "chf", "gpf", "hcalcs", "ppmid", "ihd"):
        facts = await home.inspect(name)
        assert (facts["inventory_status"], facts["powered"]) == (None, False)
        for cell, held in facts.get("trust_anchors", {}).items():
            assert held["entity"] == ACB or not cell.startswith(("supplier", "network_operator"))
    with pytest.raises(DccError, match=r"E19.*pre-notify"):
        await add(home, "esme")


async def test_an_installed_home_has_its_hub_on_the_wan_and_an_empty_device_log():
    home = installed()
    assert [await inventory_status(home, d) for d in ("chf", "esme")] == ["commissioned", "pending"]
    assert await fact(home, "chf", "device_log") == {}
    assert [await holder(home, d, "supplier-ds") for d in ("gsme", "gpf")] == [SUPPLIER, ACB]
    assert await status(home, "esme") == "invalid"


async def test_only_a_certified_product_is_pre_notified_and_only_once():
    home = boxed('dcc.certified_products = [{type = "esme", model = "m1"}]')
    with pytest.raises(DccError, match="not on the Certified Products List"):
        await home.supplier.ask(sr.PreNotify(device="esme", product=sr.Product("esme")))
    listed = sr.PreNotify(device="esme", product=sr.Product("esme", model="M1"))
    assert (await home.supplier.ask(listed))["devices"][0]["status"] == "pending"
    with pytest.raises(DccError, match="already in the inventory"):
        await home.supplier.ask(listed)
    with pytest.raises(DccError, match="E2"):
        await home.party("load_controller").ask(listed)


async def test_a_type_2_device_needs_no_notification():
    home = boxed()
    await home.supplier.ask(HUB)
    for device in ("chf", "ihd"):
        await home.power(device, on=True)
    with pytest.raises(DccError, match="E19"):
        await add(home, "esme")
    await add(home, "ihd", type_2=True)
    assert notices(home.supplier) == [("N24", IHD)]


@pytest.mark.parametrize(
    ("postcode", "covered"),
    [("ze10aa", False), ("M2 1AA", False), ("m22 0rr", True), ("M22 5AA", False), ("Z1 1AA", True)],
)
async def test_wan_coverage_goes_by_postcode(postcode, covered):
    home = installed(f'postcode = "{postcode}"\nwan.no_coverage = ["ZE", "m2", "M22 5"]')
    assert (await home.supplier.ask(sr.WanMatrix(postcode=postcode)))["coverage"] is covered
    assert await fact(home, "chf", "wan_joined") is covered
    if not covered:
        with pytest.raises(DccError, match=r"E5.*not joined the WAN"):
            await add(home, "esme")


async def test_a_hub_joins_the_wan_only_once_it_is_pre_notified():
    home = boxed()
    await home.power("chf", on=True)
    assert await fact(home, "chf", "shared_time") == NO_TIME
    assert "pre-notified" in events(home, "hub_refused")[0]["reason"]
    await home.supplier.ask(HUB)
    assert await fact(home, "chf", "shared_time") == since_2000(START)
    found = (await home.supplier.ask(sr.ReadInventory(device=GPF)))["devices"]
    assert [(d["id"], d["status"], d["gpf"]) for d in found] == [
        (CHF, "commissioned", GPF),
        (GPF, "commissioned", None),
    ]


@METERS
async def test_a_meter_goes_from_pending_to_commissioned(meter):
    home = installed()
    device, operator = home.roster.device(meter), home.party("network_operator")
    await home.han(meter, up=False)
    await add(home, meter)
    assert await inventory_status(home, meter) == "whitelisted"
    await home.han(meter, up=True)
    assert notices(home.supplier) == [("N24", device)]
    found = (await operator.ask(sr.ReadInventory(mpxn=MPXNS[meter])))["devices"]
    [entry] = [entry for entry in found if entry["id"] == device]
    assert (entry["status"], entry["hub"], entry["mpxn"]) == (
        "installed_not_commissioned",
        CHF,
        MPXNS[meter],
    )
    assert (await commission_device(home, meter)).status.value == "reliable"
    assert await inventory_status(home, meter) == "commissioned"
    assert [(a["code"], a["device"], a["mpxn"]) for a in operator.dcc_alerts] == [
        ("N16", device, MPXNS[meter])
    ]


@pytest.mark.parametrize(
    ("party", "changes", "reason"),
    [
        ("second_supplier", {}, "E4.*not the registered supplier"),
        ("network_operator", {}, "E2"),
        ("supplier", {"mpxn": "999"}, "E4.*not a registered meter point"),
        ("supplier", {"mpxn": MPRN}, "E11.*no meter point for"),
        ("supplier", {"mpxn": None}, "E49.*mpxn"),
        ("supplier", {"join_seconds": 3601}, "E49.*join_seconds"),
        ("supplier", {"device": "gpf"}, "E11"),
    ],
)
async def test_only_the_registered_supplier_adds_a_meter_at_its_meter_point(party, changes, reason):
    home = installed()
    with pytest.raises(DccError, match=reason):
        await add(home, "esme", home.party(party), **changes)
    assert await fact(home, "chf", "device_log") == {}


async def test_the_gas_supplier_cannot_add_an_electricity_meter():
    home = installed()
    await home.control("register", mpxn=MPRN, supplier="second_supplier")
    with pytest.raises(DccError, match=f"not the registered supplier for {MPAN}"):
        await add(home, "esme", home.party("second_supplier"))
    assert (await add(home, "gsme", home.party("second_supplier"))).response


async def test_a_party_that_the_device_does_not_know_goes_through_the_acb(home):
    exchange = await home.supplier.perform(sr.ReadDeviceLog(target="chf", counter=500))
    command = exchange.command
    assert (command.originator, command.supplementary) == (ACB, gbcs.Supplementary(SUPPLIER, 500))
    assert len(exchange.result.devices) == 5
    direct = await home.supplier.perform(sr.ReadMpxn(target="esme"))
    assert (direct.command.originator, direct.command.supplementary) == (SUPPLIER, None)
    operator = home.party("network_operator")
    assert (await result(home, operator.perform(sr.ReadMpxn(target="gsme")))).mpxn == MPRN
    with pytest.raises(DccError, match="E2"):
        await operator.perform(sr.ReadImportRegisters(target="gsme"))


async def test_a_time_out_is_reported_to_the_party_that_asked(home):
    await home.wan(up=False)
    exchange = await home.supplier.perform(sr.ReadDeviceLog(target="chf", counter=500))
    await home.advance(HOUR)
    assert (exchange.error.code, home.supplier.errors[0]["counter"]) == ("N12", 500)


async def test_a_meter_that_is_not_on_the_smhan_cannot_be_commissioned():
    home = installed()
    with pytest.raises(DccError, match=r"E5.*pending"):
        await commission_device(home, "esme")
    raw = await home.supplier.command(gbcs.ECS17B, "esme")
    assert "not in a CHF Device Log" in str(raw.error)


async def test_only_a_commission_device_that_leaves_the_clock_reliable_commissions():
    home = installed()
    await add(home, "esme")
    await commission_device(home, "esme", sr.SynchroniseClock)
    await commission_device(home, "esme", current_time=later(HOUR))
    assert await inventory_status(home, "esme") == "installed_not_commissioned"
    assert notices(home.party("network_operator")) == []


async def test_a_harness_that_builds_its_own_gbcs_can_install_a_meter():
    home = installed()
    add_esme = gbcs.AddDevice(ESME, gbcs.ZigbeeType.ESME, b"0123456789ABCDEF")
    await home.party("acb").command(gbcs.CCS01, "chf", add_esme)
    await home.supplier.command(gbcs.ECS70, "esme", gbcs.SetClock.within(START, 30))
    assert await inventory_status(home, "esme") == "commissioned"
    assert notices(home.supplier) == [("N24", ESME)]


async def test_removing_a_device_cuts_its_link_to_the_hub():
    home = installed()
    await add(home, "esme", install_code=bytes(16))
    await remove(home, "esme")
    entry = (await fact(home, "dcc", "inventory"))[ESME]
    assert (entry["status"], entry["hub"]) == ("pending", None)


@METERS
async def test_the_commissioning_alert_comes_once_after_the_first_tunnel(meter):
    home = installed()
    await add(home, meter)
    assert codes(home.supplier) == [0x8183, 0x8F69]
    assert await status(home, meter) == "unreliable"
    for device in (meter, "chf"):
        await home.power(device, on=False)
        await home.power(device, on=True)
        await result(home, home.supplier.perform(sr.ReadMpxn(target=meter)))
    assert codes(home.supplier).count(0x8F69) == 1


@METERS
async def test_a_meter_in_the_acbs_hands_is_silent_until_it_is_handed_over(meter):
    home = installed(f'{meter}.supplier_cells = "acb"')
    await add(home, meter)
    with pytest.raises(DccError, match=r"E5.*6\.21"):
        await commission_device(home, meter)
    ours = certificates_of(home, "supplier", ALL_OF_A_SUPPLIERS)
    theirs = certificates_of(home, "second_supplier", ALL_OF_A_SUPPLIERS)
    for party, certificates in (("second_supplier", theirs), ("supplier", theirs)):
        with pytest.raises(DccError, match="E4"):
            await home.party(party).perform(sr.RequestHandover(target=meter, **certificates))
    handover = sr.RequestHandover(target=meter, **ours)
    assert (await result(home, home.supplier.perform(handover))).outcome.succeeded
    assert notices(home.supplier)[-1] == ("N42", home.roster.device(meter))
    assert (await commission_device(home, meter)).status.value == "reliable"
    assert not {0x8F69, 0x8183} & {*codes(home.supplier), *codes(home.party("acb"))}
    with pytest.raises(DccError, match="E5"):
        await home.supplier.perform(handover)


async def test_another_supplier_hands_a_meter_over_with_its_own_signature():
    home = installed('esme.supplier_cells = "second_supplier"')
    await add(home, "esme")
    ours = certificates_of(home, "supplier", ALL_OF_A_SUPPLIERS)
    with pytest.raises(DccError, match=r"E5.*6\.15\.1"):
        await home.supplier.perform(sr.RequestHandover(target="esme", **ours))
    await home.party("second_supplier").perform(sr.UpdateCredentials(target="esme", **ours))
    assert (await commission_device(home, "esme")).status.value == "reliable"


async def test_a_gpf_is_not_operated_before_its_handover():
    home = installed()
    await add(home, "ihd")
    join = sr.JoinNonCritical(target="gpf", other="ihd")
    with pytest.raises(DccError, match=r"E5.*6\.21"):
        await home.supplier.perform(join)
    await home.supplier.command(gbcs.GCS13A, "gpf")
    assert events(home, "refused", device=GPF, check="role")
    await home.supplier.perform(
        sr.RequestHandover(target="gpf", **certificates_of(home, "supplier"))
    )
    assert (await home.supplier.perform(join)).result.status is gbcs.JoinStatus.SUCCESS


@METERS
async def test_a_meter_shows_the_mpxn_that_it_was_given(meter):
    home = installed()
    await add(home, meter)
    assert (await result(home, home.supplier.perform(sr.ReadMpxn(target=meter)))).mpxn == ""
    await result(home, home.supplier.perform(sr.SetImportMpxn(target=meter, mpxn="12 3456-789")))
    assert (
        await result(home, home.supplier.perform(sr.ReadMpxn(target=meter)))
    ).mpxn == "123456789"


async def test_a_single_element_meter_has_one_import_mpan_and_an_export_one(home):
    twin = await home.supplier.command(gbcs.ECS39A, "esme", gbcs.Mpxn(MPAN * 2))
    assert twin.response.payload.endswith(b"\x02\xfa")
    await home.supplier.perform(sr.SetExportMpan(target="esme", mpxn="1312345678333"))
    mpans = (await home.supplier.command(gbcs.ECS40, "esme")).result
    assert (mpans.mpxn, mpans.export_mpan) == (MPAN, "1312345678333")


async def obligations(home, device):
    report = (await home.supplier.ask(sr.ReadObligations(device=device)))["obligations"]
    return report and {name: state for name, state in report.items() if name != "due_by"}


@pytest.mark.parametrize(
    ("cells", "kind"), [("acb", sr.RequestHandover), ("supplier", sr.UpdateCredentials)]
)
async def test_obligations_are_due_for_seven_days_and_then_overdue_until_met(cells, kind):
    home = installed(f'esme.network_operator_cells = "{cells}"')
    await add(home, "esme")
    assert await obligations(home, "esme") is None
    await commission_device(home, "esme")
    await home.advance(7 * DAY)
    assert set((await obligations(home, "esme")).values()) == {"due"}
    operators = certificates_of(home, "network_operator")
    await home.supplier.perform(kind(target="esme", role="network_operator", **operators))
    assert notices(home.party(OPERATOR)) == [("N16", ESME), ("N42", ESME)]
    await home.advance(1)
    assert await obligations(home, "esme") == {
        "signing_key": "overdue",
        "agreement_key": "overdue",
        "organisation_credential": "met",
        "network_operator": "met",
    }
    await commission(home)
    for device in (ESME, GSME, GPF):
        assert set((await obligations(home, device)).values()) == {"met"}
