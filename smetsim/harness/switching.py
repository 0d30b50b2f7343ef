"""A change of supplier for one meter point, from registration to the new supplier's credentials."""

from collections.abc import Callable
from datetime import datetime

from smetsim.harness.harness import Harness
from smetsim.harness.installer import Installer
from smetsim.harness.typed_in import moment
from smetsim_core.errors import InputError
from smetsim_core.ids import DeviceType
from smetsim_core.services.subjects.credentials import ChangeOfSupplier


async def change_supplier(
    home: Harness,
    meter: str,
    supplier: str,
    *,
    at: datetime | str | None = None,
    report: Callable[[str], object] = lambda _: None,
) -> None:
    """Register a supplier for a meter's point, and have it take over the meter with 6.23.

    It takes over a GSME's GPF and an ESME's HCALCSs too, and an SAPC at the same point. With
    `at`, the registration and each device's change wait for that time, which may be text such as
    "tomorrow". It raises at a failed step, and `report` is told each step.
    """
    installer, party = Installer(home, report), home.party(supplier)
    await installer.look()
    name = home.roster.name_of(home.roster.device(meter))
    if name not in installer.fitted("esme", "sapc", "gsme"):
        raise InputError(f"{name} is not a meter that is at the premises")
    if at is not None:
        at = moment(at, await home.now()).replace(microsecond=0)
        at = at if at > await home.now() else None
    for booked in set(installer.changes_of_supplier(name)) - {at}:
        raise InputError(
            f"a change of supplier for {name} waits for {booked.isoformat()}, and a meter holds "
            "only one: give that same time to replace it"
        )
    meters = installer.at_the_point_of(name)
    others = [
        switch for switch in installer.fitted("hcalcs") if installer.driver_of(switch) in meters
    ]
    if installer.type_of(name) is DeviceType.GSME:
        others = [installer.hub()[1]]
    mpxn, when = installer.mpxn_of(name), f"from {at.isoformat()}" if at else "from now"
    await home.control("register", mpxn=mpxn, supplier=party.id, **{"from": at and at.isoformat()})
    installer.say("", name, f"{supplier} registered at {mpxn} {when}")
    for device in (*meters, *others):
        facts = await home.inspect(device)
        holder = facts["trust_anchors"]["supplier-ds"]["entity"]
        if holder != party.id or facts["future_credentials"]:
            certificates = installer.certificates(device, party.id, "supplier")
            certificates |= {"floor": 0, "top_up_floor": 0 if device in meters else None}
            request = ChangeOfSupplier(target=device, execution_time=at, **certificates)
            await installer.perform(party, request, f"has the credentials of {supplier} {when}")
