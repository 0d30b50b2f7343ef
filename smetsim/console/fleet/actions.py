"""What the page can do to many homes at once. None of it is part of a home's recording."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice

from msgspec import Struct

from smetsim.console.acting.desk import Desk
from smetsim.console.calls import Answer, Call
from smetsim.console.fleet.answers import fleet_of
from smetsim.console.fleet.link import FleetLink
from smetsim.console.fleet.watching import WatchedFleet
from smetsim.harness.errors import DccError
from smetsim.hosts.fleet.plan import Plan
from smetsim.hosts.fleet.routing import home_numbered
from smetsim_core import limits
from smetsim_core.errors import InputError
from smetsim_core.gbcs import ota
from smetsim_core.ids import DeviceType

_PASSED_OVER = {
    "InvalidDeviceIDList": "unknown or not the sender's",
    "NotCommissionedDeviceIDList": "not commissioned",
    "NotApplicableFirmwareDeviceIDList": "for which that version is not certified",
    "OtherRequestInProgressList": "with an image already on the WAN",
    "InvalidGBCSVersionList": "of too old a GBCS version",
}


class _OnHomes(Struct, tag_field="action", forbid_unknown_fields=True, kw_only=True):
    """It is for the homes from `first` to `last` that are in any `region`. By default, for all."""

    first: int = 0
    last: int | None = None
    region: str | None = None

    def span(self, plan: Plan) -> range:
        last = plan.shape.homes - 1 if self.last is None else self.last
        span = range(home_numbered(plan, self.first), home_numbered(plan, last) + 1)
        if not span:
            raise InputError(f"the first home, {self.first}, is after the last, {last}")
        if not plan.count_in(self.region, span):
            raise InputError(f"none of those homes is in the region {self.region}")
        return span

    def homes(self, plan: Plan) -> Iterator[int]:
        return (home for home in self.span(plan) if self.region in (None, plan.region_of(home)))


class Power(_OnHomes, tag="power"):
    on: bool

    async def run(self, fleet: WatchedFleet, _: Desk) -> str:
        span = self.span(fleet.plan)
        where = {"homes": [span[0], span[-1]], "region": self.region}
        async with fleet.link().opened() as link:
            result = await link.run(link.whole().control("area_power", on=self.on, **where))
        return f"{'Restored' if self.on else 'Cut'} the power in {_many(result['homes'], 'home')}."


class SendImage(_OnHomes, tag="send_image"):
    """One 11.1, or 11.4 for PPMIDs, with a test image for that `device` of each home."""

    device: str
    version: str

    async def run(self, fleet: WatchedFleet, _: Desk) -> str:
        plan, most = fleet.plan, limits.MAX_FIRMWARE_DEVICES
        homes = list(islice(self.homes(plan), most + 1))
        if len(homes) > most:
            raise InputError(f"one request names at most {most:,} devices: choose fewer homes")
        name, kind = _device(plan, self.device)
        service = "11.4" if kind is DeviceType.PPMID else "11.1"
        devices = [plan.roster(home).devices[name] for home in homes]
        async with fleet.link().opened(as_parties=True) as link:
            request = link.at(homes[0]).request(service, devices=devices, version=self.version)
            reply = (await link.run(request)).exchange.last
        lists = {why: reply.text(element) for element, why in _PASSED_OVER.items()}
        passed = {why: ids.count(",") + 1 for why, ids in lists.items() if ids}
        reasons = ", ".join(f"{count:,} {why}" for why, count in passed.items())
        taken = _many(len(devices) - sum(passed.values()), "device")
        return f"The DCC took {service} for {taken}." + f" It passed over {reasons}." * bool(passed)


class Activate(_OnHomes, tag="activate"):
    """An 11.3 to each such `device` that holds that `version`. It shows progress, and can stop."""

    device: str
    version: str

    async def run(self, fleet: WatchedFleet, desk: Desk) -> str:
        plan, version = fleet.plan, ota.parse_version(self.version)
        name, total = _device(plan, self.device)[0], plan.count_in(self.region, self.span(plan))
        outcomes = Counter[str]()
        async with fleet.link().opened(as_parties=True) as link:
            for done, home in enumerate(self.homes(plan), 1):
                outcome, now = await link.run(_activate(link, home, name, version))
                outcomes[outcome] += 1
                desk.progress = {"fraction": done / total, "now": now}
                if desk.stopping:
                    break
        said = [f"Sent 11.3 to {_many(outcomes.pop('sent', 0), 'device')}."]
        said += [f"{count:,} {outcome}." for outcome, count in outcomes.items()]
        return " ".join(said + [f"Stopped after home {home}."] * (done < total))


async def act(call: Call) -> Answer:
    """It runs at the desk of the home on show, so it ends even if the page closes."""
    fleet = fleet_of(call)
    action: Power | SendImage | Activate = call.read(
        Power | SendImage | Activate,  # type: ignore[arg-type]
        "one of the console's actions on a fleet",
    )
    return {"said": await call.home.desk.perform(partial(action.run, fleet))}


async def _activate(link: FleetLink, home: int, name: str, version: str) -> tuple[str, str]:
    """What became of one home's request, and the time there."""
    harness = link.at(home)
    facts = await harness.inspect(name)
    held = facts.get("pending_firmware")
    if not held or held["version"] != version:
        return "did not hold that image", facts["now"]
    try:
        await harness.request("11.3", name, hash=held["hash"], wait=False, check=False)
    except DccError as error:
        return f"had {error.code} from the DCC", facts["now"]
    return "sent", facts["now"]


def _device(plan: Plan, typed: str) -> tuple[str, DeviceType]:
    """The name that a device has in every home, and its type."""
    roster = plan.first.roster
    device = roster.device(typed)
    return roster.name_of(device), roster.type_of(device)


def _many(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
