"""Installations that go wrong, and what the DCC makes of them."""

import pytest

from smetsim import DccError, commission, gbcs
from smetsim import services as sr
from tests.support.homes import DAY, ESME, GPF, HOUR, fact, later, make_home, result
from tests.support.installing import (
    MPAN,
    MPRN,
    NewKeys,
    add,
    certificates_of,
    commission_device,
    holder,
    installed,
)


async def refusal(sending):
    with pytest.raises(DccError) as refused:
        await sending
    return refused.value.code


async def boxed_with_a_hub():
    home = make_home(stage="boxed")
    await home.supplier.ask(sr.PreNotify(device="chf", product=sr.Product("chf"), gpf=GPF))
    await home.control("area_power", on=True)
    return home


async def test_a_new_holder_does_not_inherit_the_last_holders_counter():
    home = make_home(stage="boxed")
    await commission(home)
    cells = certificates_of(home, "network_operator")
    request = sr.UpdateCredentials(target="esme", role="network_operator", counter=1, **cells)
    assert (await result(home, home.party("network_operator").perform(request))).outcome.succeeded


async def test_a_wrong_pre_notification_is_corrected_while_it_is_pending():
    home, product = make_home(stage="boxed"), sr.Product("chf")
    await home.supplier.ask(sr.PreNotify(device="chf", product=product, gpf="00db1234567890ff"))
    await home.power("chf", on=True)
    await home.supplier.ask(sr.PreNotify(device="chf", product=product, gpf=GPF))
    assert await fact(home, "gpf", "inventory_status") == "commissioned"
    assert len(await fact(home, "dcc", "inventory")) == 2
    again = sr.PreNotify(device="chf", product=product, gpf="00db1234567890ff")
    assert await refusal(home.supplier.ask(again)) == "E5"


async def test_a_device_cannot_pass_for_another_type():
    home = await boxed_with_a_hub()
    assert await refusal(add(home, "esme", type_2=True, mpxn=None)) == "E11"
    await home.supplier.ask(sr.PreNotify(device="ppmid", product=sr.Product("esme")))
    await add(home, "ppmid", mpxn=MPAN)
    assert await refusal(commission_device(home, "ppmid")) == "E11"


@pytest.mark.parametrize(
    "order",
    [
        sr.UpdateHanDeviceLog(target="chf", device="esme", action="remove"),
        sr.UnjoinNonCritical(target="ppmid", other="esme"),
    ],
)
async def test_the_gas_supplier_cannot_cut_the_electricity_meter_off(home, order):
    await home.control("register", mpxn=MPRN, supplier="second_supplier")
    assert await refusal(home.party("second_supplier").perform(order)) == "E4"


async def test_the_dcc_follows_a_handover_that_only_an_hht_carried():
    home = installed('esme.supplier_cells = "acb"')
    await add(home, "esme")
    await home.control("hht_join", barcode=home.roster.devices["chf"])
    acb, mode = home.party("acb"), gbcs.Mode.SUPPLIER_BY_SUPPLIER
    cells = certificates_of(home, "supplier")
    usages = {"signing": gbcs.KeyUsage.DIGITAL_SIGNATURE, "agreement": gbcs.KeyUsage.KEY_AGREEMENT}
    new = [
        gbcs.Replacement(cells[n], gbcs.CellId(gbcs.Role.SUPPLIER, u)) for n, u in usages.items()
    ]
    request = gbcs.UpdateCredentials(mode, 50, tuple(new), cells["path"])
    command = acb.add_mac(acb.sign(acb.build(gbcs.UPDATES[mode], "esme", request, 50)))
    await home.control("hht_deliver", gbcs=command.encode().hex())
    assert (await commission_device(home, "esme")).status.value == "reliable"


async def test_whoever_asked_is_told_when_a_future_change_fails(home):
    await home.control("register", mpxn=MPAN, supplier="second_supplier")
    cells = certificates_of(home, "second_supplier") | {"path": ()}
    gaining = home.party("second_supplier")
    await gaining.perform(sr.ChangeOfSupplier(target="esme", execution_time=later(100), **cells))
    await home.advance(DAY)
    assert [(e["code"], e["target"]) for e in gaining.errors] == [("not_replaced", ESME)]
    assert await holder(home, "esme", "supplier-ds") == home.supplier.id


async def test_synchronise_clock_does_not_commission_when_it_is_sent_again():
    home = installed()
    await add(home, "esme")
    await home.wan(up=False)
    exchange = await home.supplier.set_clock("esme", DAY)
    await home.advance(2 * HOUR)
    await home.wan(up=True)
    assert (await home.supplier.send(exchange.command)).result.status.value == "reliable"
    assert await fact(home, "esme", "inventory_status") == "installed_not_commissioned"


async def test_a_signed_pre_command_with_no_request_behind_it_commissions():
    home = installed()
    await add(home, "esme")
    window = gbcs.SetClock.within(await home.now(), 30)
    command = home.supplier.sign(home.supplier.build(gbcs.ECS70, "esme", window, 90))
    await home.supplier.request(sr.SignedPreCommand(gbcs=command.encode()))
    assert await fact(home, "esme", "inventory_status") == "commissioned"


async def test_sending_both_ways_does_not_skip_the_checks_for_the_wan():
    home = installed()
    await add(home, "esme")
    join = sr.JoinNonCritical(target="esme", other="ihd", delivery="both")
    assert await refusal(home.supplier.perform(join)) == "E5"


async def test_the_dcc_remembers_a_future_key_through_many_other_changes(home, tmp_path):
    new = NewKeys(tmp_path, home.supplier.id, gbcs.Role.SUPPLIER, uses=("ds",))
    [certificate] = new.keys.certificates.values()
    when = {"execution_time": later(HOUR), "path": new.path}
    await home.supplier.perform(sr.UpdateCredentials(target="esme", signing=certificate, **when))
    same = certificates_of(home, "supplier", ("ds",))
    for _ in range(33):
        await home.supplier.perform(sr.UpdateCredentials(target="gpf", **same))
    await home.advance(HOUR)
    home.supplier.use_keys(tmp_path)
    assert (await home.supplier.set_clock("esme", 30)).result.status.value == "reliable"


async def test_a_top_up_floor_alone_is_refused(home):
    request = sr.UpdateCredentials(
        target="esme", top_up_floor=5, **certificates_of(home, "supplier")
    )
    assert await refusal(home.supplier.perform(request)) == "E49"
