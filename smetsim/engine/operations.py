"""Control operations: their arguments, and what each asks of the nodes."""

import re
from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, field

from smetsim.engine import fault_rules
from smetsim.engine.census import Census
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

MAX_NAME = 200

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME)]
Minutes = Annotated[int, Meta(ge=0, le=1_440), counted_in("minutes", whole=True)]


class Now(Operation, frozen=True, tag="now"):
    """Gives the time, once the home has settled."""


class Settle(Operation, frozen=True, tag="settle"):
    """Waits until the home has settled. It is the same as `now`."""


class Describe(Operation, frozen=True, tag="describe"):
    """Lists what the home has.

    The result has `devices` and `parties`, which are IDs by name. Its `premises` gives each
    device's `type`, whether it is `fitted`, what it `replaced` and its `mpxn`. Its `snapshots` are
    the names of the snapshots, and `next_due` is the time of the next timer.
    """

    def apply(self, context: OperationContext) -> None:
        context.result |= plain(context.roster)
        context.result["premises"] = context.placements.describe()
        context.result["next_due"] = None if context.next_due is None else utc.iso(context.next_due)
        context.result["snapshots"] = [name for name in context.snapshots if name != FIRST_START]


class Advance(Operation, frozen=True, tag="advance"):
    """Moves time on, and runs everything that is due up to and including the new time."""

    seconds: Seconds
    """How far to move."""

    def apply(self, context: OperationContext) -> None:
        context.until = context.now + utc.duration(self.seconds)
        if context.until > utc.LAST:
            raise InputError(f"the simulation ends at {utc.iso(utc.LAST)}")


class Snapshot(Operation, frozen=True, tag="snapshot"):
    """Saves the whole state of the home, with its time and counters."""

    name: Name
    """A name for the snapshot. It replaces any snapshot of that name."""

    def apply(self, context: OperationContext) -> None:
        if self.name not in context.snapshots and len(context.snapshots) > limits.MAX_SNAPSHOTS:
            raise InputError(f"there are already {limits.MAX_SNAPSHOTS} snapshots: reuse a name")
        context.save(self.name)


class Restore(Operation, frozen=True, tag="restore"):
    """Brings back the state that a snapshot saved, with its time and counters."""

    name: Name
    """The snapshot's name."""

    def apply(self, context: OperationContext) -> None:
        if self.name not in context.snapshots:
            raise unknown("snapshot", self.name, filter(None, context.snapshots))
        context.restore(self.name)


class Reset(Operation, frozen=True, tag="reset"):
    """Brings back the state of the home's first start. Snapshots are kept."""

    def apply(self, context: OperationContext) -> None:
        context.restore(FIRST_START)


class DeviceOperation(Operation, frozen=True):
    device: str
    """The device's name or ID."""


class Inspect(DeviceOperation, frozen=True, tag="inspect"):
    """Reads the state of a device without disturbing it. `device` may also be `dcc` or `wan`.

    The result has the keys that [What inspect gives](#what-inspect-gives) lists.
    """

    history: bool = False
    """Adds a meter's last 96 half-hours, and an ESME's last 96 average voltages."""
    settings: bool = False
    """Adds a meter's tariff, and its prepayment, debt and voltage settings."""
    brief: bool = False
    """Has the DCC give only its `counters`."""
    whereabouts: bool = False
    """Adds where the device's unanswered commands are, from which a harness explains them."""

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
    """Turns a GSME's radio on, so that it takes the commands that are waiting for it."""

    device: str | None = None
    """The GSME's name or ID. The default is the GSME that is fitted."""

    def apply(self, context: OperationContext) -> None:
        if self.device is None:
            context.tell_the("gsme", stimuli.Wake())
            return
        _require(context, self.device, DeviceType.GSME)
        context.tell(self.device, stimuli.Wake())


class Power(DeviceOperation, frozen=True, tag="power"):
    """Cuts or restores a device's power. The hub loses and regains its power with the ESME."""

    on: bool
    """False cuts the power, and true restores it."""
    phase: Annotated[int, Meta(ge=1, le=3)] | None = None
    """Switches only this phase of an ESME."""

    def apply(self, context: OperationContext) -> None:
        if self.phase:
            _require(context, self.device, DeviceType.ESME)
        context.tell(self.device, stimuli.Power(self.on, self.phase))


class Wan(DeviceOperation, frozen=True, tag="wan"):
    """Cuts or restores the hub's WAN link. `device` must be the CHF."""

    up: bool
    """False cuts the link, and true restores it."""

    def apply(self, context: OperationContext) -> None:
        _require(context, self.device, DeviceType.CHF)
        context.stimuli.append((WAN, stimuli.WanLink(self.up)))


class Han(DeviceOperation, frozen=True, tag="han"):
    """Cuts or restores a device's SMHAN link. If `device` is the hub, every link is switched."""

    up: bool
    """False cuts the link, and true restores it."""

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.HanLink(self.up))


class Fault(Operation, frozen=True, tag="fault"):
    """Adds a [fault](../how-to/inject-faults.md) that hits GBCS messages on a link."""

    link: Literal["wan", "han"]
    """The link that has the fault. `han` is the SMHAN."""
    kind: Literal["drop", "delay", "duplicate", "reorder", "corrupt"]
    """What the fault does to a message."""
    device: str | None = None
    """Hits only messages to or from this device."""
    use_case: str | None = None
    """Hits only this command and its response, or this alert, such as `ECS70`."""
    direction: Literal["down", "up", "both"] = "both"
    """`down` hits commands, and `up` hits responses and alerts."""
    probability: Annotated[float, Meta(ge=0, le=1)] = 1.0
    """The chance that the fault hits each message that it matches."""
    count: Annotated[int, Meta(ge=1, le=1_000_000_000)] | None = None
    """The number of hits after which the fault ends. By default it does not end."""
    seconds: Seconds | None = None
    """How long a message waits. The default is 60 for `delay` and `reorder`, and 0 for `duplicate`.
    The other kinds do not take it.
    """
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None
    """Decides which messages are hit, and which bit is flipped. The default is the home's seed."""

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
    """Ends every `fault` and `dcc_fault`, and sends on the messages that they kept back."""

    def apply(self, context: OperationContext) -> None:
        carriers = (n for n in context.roster.nodes if context.roster.kind_of(n) in (WAN, HUB))
        context.stimuli += [(node, stimuli.ClearFaults()) for node in (DCC, *carriers)]


class Skew(DeviceOperation, frozen=True, tag="skew"):
    """Moves the Clock of a meter or of the hub."""

    seconds: Offset
    """How far forward to move the Clock. A negative number moves it back."""

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Skew(utc.duration(self.seconds)))


class Drift(DeviceOperation, frozen=True, tag="drift"):
    """Sets how fast the Clock of a meter or of the hub gains."""

    ppm: Ppm
    """The gain in parts per million. 100 gains 8.64 s a day, and a negative number loses."""

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Drift(self.ppm), anywhere=True)


class NetworkTime(Operation, frozen=True, tag="network_time"):
    """Makes Network Time, which hubs take from the WAN, differ from UTC."""

    error_seconds: Offset
    """How far Network Time is ahead of UTC."""
    region: Region | None = None
    """Changes only the homes in this [WAN region](fleets.md#regions-and-premises)."""

    def apply(self, context: OperationContext) -> None:
        if _is_in(context, self.region):
            error = utc.duration(self.error_seconds)
            context.stimuli.append((WAN, stimuli.NetworkTimeError(error)))


class AreaPower(Operation, frozen=True, tag="area_power"):
    """Cuts or restores the mains for the whole area: every device but the GSME and the HHT."""

    on: bool
    """False cuts the power, and true restores it."""
    hubs_ahead: Annotated[int, Meta(ge=0, le=100_000_000)] = 0
    """How many other hubs queue to rejoin the WAN before this home's hub."""
    region: Region | None = None
    """Changes only the homes in this [WAN region](fleets.md#regions-and-premises)."""

    def apply(self, context: OperationContext) -> None:
        if not _is_in(context, self.region):
            return
        if self.on:
            context.stimuli.append((WAN, stimuli.RejoinQueue(self.hubs_ahead)))
        mains = context.placements.fitted(HUB, "esme", "sapc", "hcalcs", "ppmid", "ihd", "cad")
        context.stimuli += [(node, stimuli.Power(self.on)) for node in mains]


class Press(DeviceOperation, frozen=True, tag="press"):
    """Uses one of a device's [buttons](#buttons), as a consumer would."""

    button: Name
    """The button's name."""

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Press(self.button.strip().lower()))


class Cbke(DeviceOperation, frozen=True, tag="cbke"):
    """Makes a device's ZigBee key establishment (CBKE) fail, or work again."""

    fails: bool
    """True makes it fail, and false makes it work."""

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Certify(not self.fails), anywhere=True)


class Register(Operation, frozen=True, tag="register"):
    """[Registers](parties.md#registration) a party at a meter point."""

    mpxn: Mpxn
    """The meter point's MPAN or MPRN."""
    supplier: str | None = None
    """The party's name or ID. Give either this or `party`."""
    party: str | None = None
    """Another name for `supplier`, which suits the other roles."""
    role: Literal[RoleName, "supplier", "network_operator"] = "supplier"
    """The role in which the party is registered. `other_user` is refused, as it needs none."""
    start: datetime | None = field(default=None, name="from")
    """When the registration begins. The default is now."""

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
    """Has the test SMKI issue a certificate for a device.

    The result has the `certificate`, as hex.
    """

    csr: bytes
    """The device's Certificate Signing Request."""

    def apply(self, context: OperationContext) -> None:
        context.stimuli.append((DCC, stimuli.CertifyRequest(self.csr)))


class Tunnel(Operation, frozen=True, tag="tunnel"):
    """Voids the GSME's tunnel to the hub, so that the GSME must ask for another."""

    next_request: Literal["success", "busy", "no_more_ids"] = "success"
    """How the hub answers the GSME's next request for a tunnel."""

    def apply(self, context: OperationContext) -> None:
        context.placements.the("gsme")
        context.tell_the(HUB, stimuli.TunnelFault(TunnelStatus[self.next_request.upper()].value))


class Flags(Operation, frozen=True, tag="flags"):
    """Sets Notification Flags in the hub, for the GSME to read when it wakes."""

    bits: tuple[Annotated[int, Meta(ge=0, le=31)], ...]
    """The numbers of the bits to set."""
    register: Annotated[int, Meta(ge=1, le=5)] = 1
    """Which register has the bits. Register 1 is the Functional Notification Flags."""

    def apply(self, context: OperationContext) -> None:
        bits = sum(1 << bit for bit in set(self.bits))
        context.tell_the(HUB, stimuli.SetFlags(self.register - 1, bits))


class ChangeNetworkKey(Operation, frozen=True, tag="change_network_key"):
    """Has the hub change the SMHAN's network key.

    The GSME [takes the new key](../explanation/gas-meter.md#changing-the-keys) when it next wakes.
    """

    def apply(self, context: OperationContext) -> None:
        context.tell_the(HUB, stimuli.ChangeNetworkKey())


class RenewLinkKey(Operation, frozen=True, tag="renew_link_key"):
    """Has the hub ask the GSME to agree a new link key when it next wakes."""

    def apply(self, context: OperationContext) -> None:
        context.placements.the("gsme")
        context.tell_the(HUB, stimuli.SetFlags(FUNCTIONAL, Flag.CBKE_UPDATE.value))


class Interference(Operation, frozen=True, tag="interference"):
    """Starts or ends interference on the channel that a Sub GHz GSME is using."""

    on: bool
    """True starts the interference, and false ends it."""

    def apply(self, context: OperationContext) -> None:
        context.tell_the("gsme", stimuli.Interference(self.on))


class ChangeChannel(Operation, frozen=True, tag="change_channel"):
    """Has the hub scan and change its Sub GHz channel, without telling the GSME."""

    def apply(self, context: OperationContext) -> None:
        context.tell_the(HUB, stimuli.ChangeChannel())


class DutyCycle(Operation, frozen=True, tag="duty_cycle"):
    """Sets the hub's [Sub GHz](sub-ghz.md) duty cycle."""

    percent: Annotated[float, Meta(ge=0, le=100)]
    """The duty cycle, as a percentage."""

    def apply(self, context: OperationContext) -> None:
        context.tell_the(HUB, stimuli.DutyCycle(round(self.percent * 100)))


class SubGhzFull(Operation, frozen=True, tag="sub_ghz_full"):
    """Leaves the hub with no room for another Sub GHz device, or gives the room back."""

    on: bool
    """True takes the room away, and false gives it back."""

    def apply(self, context: OperationContext) -> None:
        context.tell_the(HUB, stimuli.SubGhzFull(self.on))


class HhtScan(Operation, frozen=True, tag="hht_scan"):
    """Has the Hand Held Terminal (HHT) scan for hubs.

    The result has the `pan_ids` of the hubs that the HHT hears.
    """

    def apply(self, context: OperationContext) -> None:
        context.tell("hht", stimuli.HhtScan())


class HhtJoin(Operation, frozen=True, tag="hht_join"):
    """Joins the HHT to a hub. Give either `pan_id` or `barcode`."""

    pan_id: Id | None = None
    """One of the PAN IDs that `hht_scan` gave."""
    barcode: Id | None = None
    """The hub's barcode, which is the CHF's ID."""

    def apply(self, context: OperationContext) -> None:
        if (self.pan_id is None) == (self.barcode is None):
            raise InputError("give a pan_id from hht_scan, or the CHF's ID as the barcode")
        context.tell("hht", stimuli.HhtScan(self.pan_id, self.barcode))


class HhtDeliver(Operation, frozen=True, tag="hht_deliver"):
    """Delivers a GBCS command through the HHT."""

    gbcs: bytes
    """The command."""

    def apply(self, context: OperationContext) -> None:
        context.tell("hht", stimuli.HhtDeliver(self.gbcs))


class TopUp(DeviceOperation, frozen=True, tag="top_up"):
    """Enters a top-up code at a meter's keypad or at a PPMID."""

    utrn: Name
    """The 20 digits of the code, which is a Unique Transaction Reference Number (UTRN)."""
    fuel: Literal["electricity", "gas"] = "electricity"
    """At a PPMID, the fuel that the top-up is for."""
    meter: str | None = None
    """At a PPMID, the name or ID of the meter that the top-up is for, in place of `fuel`."""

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
    """Restarts a meter's firmware or reboots the hub, with no loss of supply."""

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Restart())


class FailActivation(DeviceOperation, frozen=True, tag="fail_activation"):
    """Makes a device's next [activation of firmware](../how-to/upgrade-firmware.md) fail."""

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, ota_frames.FailActivation())


class Tamper(DeviceOperation, frozen=True, tag="tamper"):
    """Tampers with a device, which logs the event and raises its alert."""

    kind: Name = "detected"
    """One of `detected`, `battery_cover`, `meter_cover`, `magnetic_field`, `terminal_cover`,
    `second_terminal_cover` and `other`.
    """

    def apply(self, context: OperationContext) -> None:
        kind = self.kind.strip().lower().replace("-", "_").replace(" ", "_")
        if kind not in TAMPERS:
            raise unknown("kind", self.kind, TAMPERS)
        context.tell(self.device, stimuli.Tamper(TAMPERS[kind]))


class Boost(DeviceOperation, frozen=True, tag="boost"):
    """Starts a Boost Period, or sets what is left of the present one."""

    minutes: Minutes = assumptions.BOOST_MINUTES
    """How long the Boost Period is to last. 0 cancels it."""

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.Boost(self.minutes))


class OperationalUpdate(DeviceOperation, frozen=True, tag="operational_update"):
    """Has an ESME send ECS200, the state of one of its auxiliary controllers."""

    controller: Annotated[int, Meta(ge=1, le=5)]
    """The controller's number."""

    def apply(self, context: OperationContext) -> None:
        context.tell(self.device, stimuli.ReportController(self.controller))


OPERATIONS: dict[str, type[Operation]] = {
    str(kind.__struct_config__.tag): kind
    for kind in (
        *(Now, Settle, Describe, Advance, Snapshot, Restore, Reset, Inspect, Census),
        *(Wake, Power, Wan, Han, Skew, Drift, NetworkTime, AreaPower, Voltage),
        *(Press, Cbke, Register, Tunnel, Flags, Interference, ChangeChannel, DutyCycle, SubGhzFull),
        *(ChangeNetworkKey, RenewLinkKey),
        *(Restart, FailActivation, Tamper, Boost, OperationalUpdate, Load, TopUp),
        *(HhtScan, HhtJoin, HhtDeliver, Fault, DccFault, ClearFaults, Fit, Remove),
        *(Certify, Posts, ReadPost, ResendPosts, DiscardPosts),
        *(NewDccKeys, NewRoot, SendKeys),
    )
}


def _is_in(context: OperationContext, region: str | None) -> bool:
    """Whether the home is in that WAN region, which must be one of the home file's, if any."""
    roster = context.roster
    if region and region not in roster.regions:
        known = ", ".join(roster.regions)
        raise InputError(f"region: the home file's wan.regions has only {known}")
    return region in (None, roster.region)


def _require(context: OperationContext, device: str, wanted: DeviceType) -> None:
    kind = context.roster.type_of(context.roster.device(device))
    if kind is not wanted:
        raise InputError(f"it applies to a {wanted.name}, not to the {kind.name}")
