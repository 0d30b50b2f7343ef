"""The control operations that put a device on the wall, and take one out.

Each has two stages, with the home at rest between them: what goes is disconnected, and then all
that remain learn who is in range, and what comes is powered.
"""

from smetsim.engine.operation import Operation, OperationContext
from smetsim.home.placements import Placement
from smetsim_core.errors import InputError
from smetsim_core.gbcs.use_cases.chf_device_log import CAPACITY
from smetsim_core.kernel import stimuli
from smetsim_core.kernel.frame import HUB, WAN

_METERS = ("esme", "gsme")


class Fit(Operation, frozen=True, tag="fit"):
    """Puts a spare device on the wall and powers it, to begin an exchange.

    The device that it replaces is taken out, and the new device takes over that device's supply,
    load and meter point. The DCC is told nothing until you [finish the
    exchange](../how-to/exchange-devices.md).

    The result has `replaces`, the name of the old device, and the new device's `mpxn`.
    """

    device: str
    """The new device's name or ID."""
    replaces: str | None = None
    """The old device's name or ID. By default the new device fills the place that a device of its
    type has left, or else takes a place of its own.
    """

    def apply(self, context: OperationContext) -> None:
        placements, node = context.placements, _node(context, self.device)
        kind = context.roster.kind_of(node)
        if placements[node].fitted:
            raise InputError(f"{node} is already at the premises")
        old = self._predecessor(context, node, kind)
        place = placements[old or node].place
        _check_room(context, node, old, place)
        if old and placements[old].fitted:
            _take_out(context, old)
        if old and kind in _METERS:
            context.stimuli.append((old, stimuli.HandOn(node)))
        for other, was in list(placements.moved.items()):
            if was.replaced == node:
                placements.moved[other] = Placement(was.fitted, was.place)
        placements.moved[node] = Placement(True, place, old)
        _tell_who_is_in_range(context, node)
        if kind == "esme":
            context.then.append((node, stimuli.PowerTheHub(placements.powers_the_hub(node))))
        context.then.append((node, stimuli.Power(True)))
        context.result |= {"replaces": old, "mpxn": placements.meter_point(node)}

    def _predecessor(self, context: OperationContext, node: str, kind: str) -> str | None:
        placements = context.placements
        vacated = placements.vacated(kind)
        if self.replaces is None:
            if node in vacated or not vacated:
                return None
            if len(vacated) > 1:
                raise InputError(f"give replaces, as {' and '.join(vacated)} have been taken out")
            return vacated[0]
        old = _node(context, self.replaces)
        if old == node:
            raise InputError("replaces: a device cannot replace itself")
        if (other := context.roster.kind_of(old)) != kind:
            raise InputError(
                f"replaces: {old} is of the type {other}, and {node} of the type {kind}"
            )
        if not placements[old].fitted and old not in vacated:
            raise InputError(f"replaces: {old} is not at the premises, and has left no empty place")
        return old


class Remove(Operation, frozen=True, tag="remove"):
    """Takes a device out of the premises. A later `fit` of the same type fills its place."""

    device: str
    """The device's name or ID."""

    def apply(self, context: OperationContext) -> None:
        node = _node(context, self.device)
        if not context.placements[node].fitted:
            raise InputError(f"{node} is not at the premises")
        _take_out(context, node)
        _tell_who_is_in_range(context, node)


def _node(context: OperationContext, device: str) -> str:
    node = context.roster.node_of(context.roster.device(device))
    if node == "hht":
        raise InputError("an HHT is not fitted: an installer carries it")
    return node


def _check_room(context: OperationContext, node: str, old: str | None, place: str) -> None:
    placements, kind = context.placements, context.roster.kind_of(node)
    point = context.roster.points.get(place)
    others = {*placements.fitted()} - {*placements.fitted(HUB, "hht"), old}
    if kind != HUB and len(others) >= CAPACITY:
        raise InputError(f"{CAPACITY} devices are fitted, which is all that a CHF Device Log holds")
    for other in placements.fitted(kind):
        same_place = placements[other].place == place
        same_point = point is not None and placements.meter_point(other) == point
        if other != old and (same_place or same_point):
            raise InputError(f"{other} is fitted in that place: give replaces")
        if other != old and kind in (HUB, "gsme"):
            raise InputError(f"a home has one {kind}, and {other} is fitted: give replaces")


def _take_out(context: OperationContext, node: str) -> None:
    """An ESME is isolated where it hangs. Any other device is out of range before it is off."""
    placements, kind = context.placements, context.roster.kind_of(node)
    off: stimuli.Stimulus = stimuli.Power(False)
    away: stimuli.Stimulus = stimuli.HubInRange(None)
    steps = {HUB: [off], "esme": [off, away]}.get(kind, [away, off])
    context.stimuli += [(node, step) for step in steps]
    placements.moved[node] = Placement(False, placements[node].place, placements[node].replaced)


def _tell_who_is_in_range(context: OperationContext, moved: str) -> None:
    placements = context.placements
    hub = next(iter(placements.fitted(HUB)), None)
    devices = [node for node in placements.fitted() if node != hub]
    if hub:
        context.then.append((hub, stimuli.DevicesInRange(tuple(devices))))
    told = [WAN, *devices] if context.roster.kind_of(moved) == HUB else [moved] * (moved in devices)
    context.then += [(node, stimuli.HubInRange(hub)) for node in told]
