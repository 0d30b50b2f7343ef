"""Control operations: their arguments, and what each asks of the nodes."""

import re
from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, field

from smetsim.engine import fault_rules
from smetsim.engine.dcc_faults import DccFault
from smetsim.engine.fitting import Fit, Remove
from smetsim.engine.key_operations import NewDccKeys, NewRoot, SendKeys
from smetsim.engine.operation import FIRST_START, Operation, OperationContext
from smetsim.engine.post_operations import DiscardPosts, Posts, ReadPost, ResendPosts
from smetsim.engine.supply_operations import Load, Voltage
from smetsim.home.tables import Offset, Ppm, RoleName, Seconds
from smetsim_core import assumptions, limits, utc
from smetsim_core.documents import Id, plain, unknown
from smetsim_core.durations import counted_in
from smetsim_core.errors import InputError
from smetsim_core.gbcs.alerts import TAMPERS
from smetsim_core.gbcs.utrn import check_digit
from smetsim_core.ids import DeviceType
from smetsim_core.kernel import ota_frames, stimuli
from smetsim_core.kernel.frame import DCC, HUB, WAN
from smetsim_core.kernel.gsme_frames import FUNCTIONAL, Flag, TunnelStatus
from smetsim_core.premises import Mpxn, Region

Name = Annotated[str, Meta(min_length=1, max_length=200)]
Minutes = Annotated[int, Meta(ge=0, le=1_440), counted_in("minutes", whole=True)]


class Now(Operation, frozen=True, tag="now"):
    pass


class Settle(Operation, frozen=True, tag="settle"):
    pass


class Describe(Operation, frozen=True, tag="describe"):
    def apply(self, context: OperationContext) -> None:
        context.result |= plain(context.roster)
        context.result["premises"] = context.placements.describe()
        context.result["next_due"] = None if context.next_due is None else utc.iso(context.next_due)
        context.result["snapshots"] = [name for name in context.snapshots if name != FIRST_START]


class Advance(Operation, frozen=True, tag="advance"):
    seconds: Seconds

    def apply(self, context: OperationContext) -> None:
        context.until = context.now + utc.duration(self.seconds)
        if context.until > utc.LAST:
            raise InputError(f"the simulation ends at {utc.iso(utc.LAST)}")


class Snapshot(Operation, frozen=True, tag="snapshot"):
    name: Name

    def apply(self, context: OperationContext) -> None:
        if self.name not in context.snapshots and len(context.snapshots) > limits.MAX_SNAPSHOTS:
            raise InputError(f"there are already {limits.MAX_SNAPSHOTS} snapshots: reuse a name")
        context.save(self.name)


class Restore(Operation, frozen=True, tag="restore"):
    name: Name

    def apply(self, context: OperationContext) -> None:
        if self.name not in context.snapshots:
            raise unknown("snapshot", self.name, filter(None, context.snapshots))
        context.restore(self.name)


class Reset(Operation, frozen=True, tag="reset"):
    def apply(self, context: OperationContext) -> None:
        context.restore(FIRST_START)


class DeviceOperation(Operation, frozen=True):
    device: str


class Inspect(DeviceOperation, frozen=True, tag="inspect"):
    history: bool = False
    settings: bool = False
    brief: bool = False
    whereabouts: bool = False

    def apply(self, context: OperationContext) -> None:
        if (node := self.device.strip().lower()) in (DCC, WAN):
            context.stimuli.append((node, stimuli.Inspect(node, brief=self.brief)))
            return
        stimulus = stimuli.Inspect(context.roster.device(self.device), self.history, self.settings)
        context.stimuli.append((DCC, stimulus))
        context.tell(self.device, stimulus, anywhere=True)
        node = context.roster.node_of(stimulus.device)
        context.result["fitted"] = context.placements[node].fitted
        if self.whereabouts:
            has_commands = context.roster.kind_of(node) not in ("ihd", "cad", "hht")
            asked = (DCC, WAN, *context.placements.fitted(HUB), *[node] * has_commands)
            context.stimuli += [(n, stimuli.Locate(stimulus.device)) for n in dict.fromkeys(asked)]


class Wake(Operation, frozen=True, tag="wake"):
    device: str | None = None

    def apply(self, context: OperationContext) -> None:
        if self.device is None:
            context.tell_the("gsme", stimuli.Wake())
            return
        _require(context, self.device, DeviceType.GSME)
        context.tell(self.device, stimuli.Wake())


class Power(DeviceOperation, frozen=True, tag="power"):
    on: bool
    phase: Annotated[int, Meta(ge=1, le=3)] | None = None

    def apply(self, context: OperationContext) -> None:
        if self.phase:
            _require(context, self.device, DeviceType.ESME)
        context.tell(self.device, stimuli.Power(self.on, self.phase))


class Wan(DeviceOperation, frozen=True, tag="wan"):
    up: bool

    def apply(self, context: OperationContext) -> None:
        _require(context, self.device, DeviceType.CHF)
        context.stimuli.append((WAN, stimuli.WanLink(self.up)))


class Han(DeviceOperation, frozen=True, tag="han"):
    up: bool

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.HanLink(self.up))


class Fault(Operation, frozen=True, tag="fault"):
    link: Literal["wan", "han"]
    kind: Literal["drop", "delay", "duplicate", "reorder", "corrupt"]
    device: str | None = None
    use_case: str | None = None
    direction: Literal["down", "up", "both"] = "both"
    probability: Annotated[float, Meta(ge=0, le=1)] = 1.0
    count: Annotated[int, Meta(ge=1, le=1_000_000_000)] | None = None
    seconds: Seconds | None = None
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None

    def apply(self, context: OperationContext) -> None:
        rule = stimuli.SetFault(
            self.kind,
            fault_rules.device_on(self.link, self.device, context.roster),
            fault_rules.use_case_named(self.use_case),
            self.direction,
            self.probability,
            self.count,
            fault_rules.seconds_for(self.kind, self.seconds),
            self.seed,
        )
        context.stimuli.append((WAN if self.link == "wan" else context.placements.the(HUB), rule))


class ClearFaults(Operation, frozen=True, tag="clear_faults"):
    def apply(self, context: OperationContext) -> None:
        carriers = (n for n in context.roster.nodes if context.roster.kind_of(n) in (WAN, HUB))
        context.stimuli += [(node, stimuli.ClearFaults()) for node in (DCC, *carriers)]


class Skew(DeviceOperation, frozen=True, tag="skew"):
    seconds: Offset

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Skew(utc.duration(self.seconds)))


class Drift(DeviceOperation, frozen=True, tag="drift"):
    ppm: Ppm

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Drift(self.ppm), anywhere=True)


class NetworkTime(Operation, frozen=True, tag="network_time"):
    """With a `region`, a home in another region is left as it is."""

    error_seconds: Offset
    region: Region | None = None

    def apply(self, context: OperationContext) -> None:
        roster, error = context.roster, utc.duration(self.error_seconds)
        if self.region and self.region not in roster.regions:
            known = ", ".join(roster.regions)
            raise InputError(f"region: the home file's wan.regions has only {known}")
        if self.region in (None, roster.region):
            context.stimuli.append((WAN, stimuli.NetworkTimeError(error)))


class AreaPower(Operation, frozen=True, tag="area_power"):
    """Mains power for the whole area. `hubs_ahead` get to the WAN provider before this home's."""

    on: bool
    hubs_ahead: Annotated[int, Meta(ge=0, le=100_000_000)] = 0

    def apply(self, context: OperationContext) -> None:
        if self.on:
            context.stimuli.append((WAN, stimuli.RejoinQueue(self.hubs_ahead)))
        mains = context.placements.fitted(HUB, "esme", "sapc", "hcalcs", "ppmid", "ihd", "cad")
        context.stimuli += [(node, stimuli.Power(self.on)) for node in mains]


class Press(DeviceOperation, frozen=True, tag="press"):
    button: Name

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Press(self.button.strip().lower()))


class Cbke(DeviceOperation, frozen=True, tag="cbke"):
    fails: bool

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Certify(not self.fails), anywhere=True)


class Register(Operation, frozen=True, tag="register"):
    """`party` is another name for `supplier`, which suits the other roles."""

    mpxn: Mpxn
    supplier: str | None = None
    party: str | None = None
    role: Literal[RoleName, "supplier", "network_operator"] = "supplier"
    start: datetime | None = field(default=None, name="from")

    def apply(self, context: OperationContext) -> None:
        if (self.supplier is None) == (self.party is None):
            raise InputError("give the party to be registered, as supplier or as party")
        if self.role == "other_user":
            raise InputError("role: an Other User needs no registration")
        at = utc.instant(self.start) if self.start else None
        if at and at > utc.LAST:
            raise InputError(f"from: the simulation ends at {utc.iso(utc.LAST)}")
        party = context.roster.party(self.supplier or self.party or "")
        context.stimuli.append((DCC, stimuli.Register(self.mpxn, party, self.role, at)))


class Certify(Operation, frozen=True, tag="certify"):
    csr: bytes

    def apply(self, context: OperationContext) -> None:
        context.stimuli.append((DCC, stimuli.CertifyRequest(self.csr)))


class Tunnel(Operation, frozen=True, tag="tunnel"):
    next_request: Literal["success", "busy", "no_more_ids"] = "success"

    def apply(self, context: OperationContext) -> None:
        context.placements.the("gsme")
        context.tell_the(HUB, stimuli.TunnelFault(TunnelStatus[self.next_request.upper()].value))


class Flags(Operation, frozen=True, tag="flags"):
    """Register 1 is the Functional Notification Flags."""

    bits: tuple[Annotated[int, Meta(ge=0, le=31)], ...]
    register: Annotated[int, Meta(ge=1, le=5)] = 1

    def apply(self, context: OperationContext) -> None:
        bits = sum(1 << bit for bit in set(self.bits))
        context.tell_the(HUB, stimuli.SetFlags(self.register - 1, bits))


class ChangeNetworkKey(Operation, frozen=True, tag="change_network_key"):
    def apply(self, context: OperationContext) -> None:
        context.tell_the(HUB, stimuli.ChangeNetworkKey())


class RenewLinkKey(Operation, frozen=True, tag="renew_link_key"):
    def apply(self, context: OperationContext) -> None:
        context.placements.the("gsme")
        context.tell_the(HUB, stimuli.SetFlags(FUNCTIONAL, Flag.CBKE_UPDATE.value))


class Interference(Operation, frozen=True, tag="interference"):
    on: bool

    def apply(self, context: OperationContext) -> None:
        context.tell_the("gsme", stimuli.Interference(self.on))


class ChangeChannel(Operation, frozen=True, tag="change_channel"):
    def apply(self, context: OperationContext) -> None:
        context.tell_the(HUB, stimuli.ChangeChannel())


class DutyCycle(Operation, frozen=True, tag="duty_cycle"):
    percent: Annotated[float, Meta(ge=0, le=100)]

    def apply(self, context: OperationContext) -> None:
        context.tell_the(HUB, stimuli.DutyCycle(round(self.percent * 100)))


class SubGhzFull(Operation, frozen=True, tag="sub_ghz_full"):
    on: bool

    def apply(self, context: OperationContext) -> None:
        context.tell_the(HUB, stimuli.SubGhzFull(self.on))


class HhtScan(Operation, frozen=True, tag="hht_scan"):
    def apply(self, context: OperationContext) -> None:
        context.tell("hht", stimuli.HhtScan())


class HhtJoin(Operation, frozen=True, tag="hht_join"):
    pan_id: Id | None = None
    barcode: Id | None = None

    def apply(self, context: OperationContext) -> None:
        if (self.pan_id is None) == (self.barcode is None):
            raise InputError("give a pan_id from hht_scan, or the CHF's ID as the barcode")
        context.tell("hht", stimuli.HhtScan(self.pan_id, self.barcode))


class HhtDeliver(Operation, frozen=True, tag="hht_deliver"):
    gbcs: bytes

    def apply(self, context: OperationContext) -> None:
        context.tell("hht", stimuli.HhtDeliver(self.gbcs))


class TopUp(DeviceOperation, frozen=True, tag="top_up"):
    utrn: Name
    fuel: Literal["electricity", "gas"] = "electricity"
    meter: str | None = None

    def apply(self, context: OperationContext) -> None:
        utrn = re.sub(r"[\s-]", "", self.utrn)
        if not re.fullmatch(r"[0-9]{20}", utrn):
            raise InputError("utrn: it has 20 digits")
        if check_digit(utrn[:19]) != utrn[19]:
            raise InputError("utrn: its check digit is wrong, so a keypad would not take it")
        meter, gas = self.meter and context.roster.device(self.meter), self.fuel == "gas"
        if meter:
            _require(context, self.device, DeviceType.PPMID)
            gas = context.roster.type_of(meter) is DeviceType.GSME
        context.tell(self.device, stimuli.EnterUtrn(utrn, gas, meter))


class Restart(DeviceOperation, frozen=True, tag="restart"):
    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Restart())


class FailActivation(DeviceOperation, frozen=True, tag="fail_activation"):
    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, ota_frames.FailActivation())


class Tamper(DeviceOperation, frozen=True, tag="tamper"):
    kind: Name = "detected"

    def apply(self, context: OperationContext) -> None:
        kind = self.kind.strip().lower().replace("-", "_").replace(" ", "_")
        if kind not in TAMPERS:
            raise unknown("kind", self.kind, TAMPERS)
        context.tell(self.device, stimuli.Tamper(TAMPERS[kind]))


class Boost(DeviceOperation, frozen=True, tag="boost"):
    minutes: Minutes = assumptions.BOOST_MINUTES

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Boost(self.minutes))


class OperationalUpdate(DeviceOperation, frozen=True, tag="operational_update"):
    controller: Annotated[int, Meta(ge=1, le=5)]

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.ReportController(self.controller))


OPERATIONS: dict[str, type[Operation]] = {
    str(kind.__struct_config__.tag): kind
    for kind in (
        *(Now, Settle, Describe, Advance, Snapshot, Restore, Reset, Inspect),
        *(Wake, Power, Wan, Han, Skew, Drift, NetworkTime, AreaPower, Voltage),
        *(Press, Cbke, Register, Tunnel, Flags, Interference, ChangeChannel, DutyCycle, SubGhzFull),
        *(ChangeNetworkKey, RenewLinkKey),
        *(Restart, FailActivation, Tamper, Boost, OperationalUpdate, Load, TopUp),
        *(HhtScan, HhtJoin, HhtDeliver, Fault, DccFault, ClearFaults, Fit, Remove),
        *(Certify, Posts, ReadPost, ResendPosts, DiscardPosts),
        *(NewDccKeys, NewRoot, SendKeys),
    )
}


def _require(context: OperationContext, device: str, wanted: DeviceType) -> None:
    kind = context.roster.type_of(context.roster.device(device))
    if kind is not wanted:
        raise InputError(f"it applies to a {wanted.name}, not to the {kind.name}")
