"""Seeded faults on an emulated link. The node that carries the link keeps them in its state."""

from collections.abc import Callable
from hashlib import sha256
from typing import Any

from msgspec import Struct, structs

from smetsim_core import limits, utc
from smetsim_core.errors import InputError, WireError
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.envelope import Message
from smetsim_core.kernel.node import Context, Facts
from smetsim_core.kernel.stimuli import ClearFaults, Locate, SetFault
from smetsim_core.kernel.wan_frames import Downlink, Garbled, Uplink
from smetsim_core.kernel.whereabouts import Loss, by_label, losses_of, note_loss

Carried = Downlink | Uplink | Garbled


class Active(Struct):
    """`seen` counts the messages that it has drawn for."""

    rule: SetFault
    seed: int
    seen: int = 0
    hits: int = 0

    def draw(self) -> int | None:
        """None spares the message. A hit gives a further number, to choose a bit with."""
        self.seen += 1
        digest = sha256(f"{self.seed}/{self.rule.kind}/{self.seen}".encode()).digest()
        hit = int.from_bytes(digest[:6]) < self.rule.probability * 2**48
        return int.from_bytes(digest[6:]) if hit else None


class Late(Struct):
    """A message that the fault `by` keeps back until `due` at the latest."""

    due: int
    frame: Carried
    by: SetFault


class FaultsState(Struct):
    """`seed` is the home's."""

    seed: int = 0
    active: list[Active] = []
    late: list[Late] = []
    losses: list[Loss] = []


class Faults:
    """Stands in a link, and gives `onward` whatever gets across."""

    def __init__(
        self, state: FaultsState, context: Context, link: str, onward: Callable[[Carried], None]
    ) -> None:
        self._state = state
        self._context = context
        self._link = link
        self._onward = onward
        self._timer = context.timer("late_messages", self._release_due)
        context.on(SetFault, self._add)
        context.on(ClearFaults, self._clear)
        context.on(Locate, self._locate)

    def carry(self, frame: Carried) -> None:
        """The first fault that hits a message is the only one on this link to act on it."""
        state = self._state
        if not (state.active or state.late):
            self._onward(frame)
            return
        about = _describe(frame)
        overtaken = [late for late in state.late if _overtakes(about, late)]
        for fault in state.active:
            if self._applies(fault.rule, about, overtaking=bool(overtaken)):
                number = fault.draw()
                if number is not None:
                    crossing = self._hit(fault, frame, about, number)
                    break
        else:
            crossing = [frame]
        for each in crossing:
            self._onward(each)
        if crossing:
            self._release(overtaken)

    def facts(self) -> Facts:
        faults = [
            {"link": self._link, **structs.asdict(fault.rule), "seed": fault.seed}
            | {"seen": fault.seen, "hits": fault.hits}
            for fault in self._state.active
        ]
        return {"faults": faults, "late_messages": len(self._state.late)}

    def _locate(self, asked: Locate) -> Facts:
        late = (([late.by.kind, late.due], late.frame) for late in self._state.late)
        lost = losses_of(asked.device, self._state.losses)
        return {f"{self._link}_faults": {"late": by_label(asked.device, late), "lost": lost}}

    def _add(self, rule: SetFault) -> None:
        state = self._state
        if len(state.active) >= limits.MAX_FAULTS:
            raise InputError(f"a link has at most {limits.MAX_FAULTS} faults: use clear_faults")
        state.active.append(Active(rule, state.seed if rule.seed is None else rule.seed))

    def _clear(self, _: ClearFaults) -> None:
        self._state.active.clear()
        self._release(list(self._state.late))

    def _applies(self, rule: SetFault, about: Facts, *, overtaking: bool) -> bool:
        return (
            rule.direction in ("both", about["direction"])
            and rule.device in (None, about["device"])
            and rule.use_case in (None, about["use_case"])
            and not (overtaking and rule.kind == "reorder")
            and not (rule.seconds and len(self._state.late) >= limits.MAX_LATE_MESSAGES)
        )

    def _hit(self, fault: Active, frame: Carried, about: Facts, number: int) -> list[Carried]:
        """Returns what crosses the link now."""
        rule, crossing = fault.rule, []
        detail: dict[str, Any] = {}
        fault.hits += 1
        if fault.hits == rule.count:
            self._state.active.remove(fault)
        if rule.kind in ("drop", "corrupt"):
            note_loss(self._state.losses, self._context.now, frame.message, rule.kind)
        if rule.kind == "corrupt":
            offset, bit = divmod(number % (8 * len(frame.message)), 8)
            crossing = [_flipped(frame, offset, bit)]
            detail = {"offset": offset, "bit": bit}
        elif rule.kind == "duplicate":
            crossing = [frame] if rule.seconds else [frame, frame]
        if rule.seconds:
            due = self._context.now + utc.duration(rule.seconds)
            self._state.late.append(Late(due, frame, rule))
            self._set_timer()
            detail = {"seconds": rule.seconds}
        self._context.trace("link_fault", link=self._link, kind=rule.kind, **about, **detail)
        return crossing

    def _release_due(self) -> None:
        self._release([late for late in self._state.late if late.due <= self._context.now])

    def _release(self, going: list[Late]) -> None:
        if not going:
            return
        gone = set(map(id, going))
        self._state.late = [late for late in self._state.late if id(late) not in gone]
        self._set_timer()
        for late in going:
            about = _describe(late.frame)
            self._context.trace("link_release", link=self._link, kind=late.by.kind, **about)
            self._onward(late.frame)

    def _set_timer(self) -> None:
        self._timer.set(min((late.due for late in self._state.late), default=None))


def _direction(frame: Carried) -> str:
    return "down" if isinstance(frame, Downlink) else "up"


def _describe(frame: Carried) -> Facts:
    """A message that the other link has corrupted may no longer say what it is."""
    about: Facts = dict.fromkeys(("direction", "device", "message", "use_case", "counter"))
    about["direction"] = _direction(frame)
    try:
        message = Message.decode(frame.message)
    except WireError:
        pass
    else:
        about["device"], about["message"] = message.originator, message.kind.name.lower()
        about["use_case"], about["counter"] = catalogue.name_of(message.code), message.counter
    if isinstance(frame, Downlink):
        about["device"] = frame.target
    return about


def _overtakes(about: Facts, late: Late) -> bool:
    return (
        late.by.kind == "reorder"
        and _direction(late.frame) == about["direction"]
        and late.by.device in (None, about["device"])
    )


def _flipped(frame: Carried, offset: int, bit: int) -> Carried:
    octets = bytearray(frame.message)
    octets[offset] ^= 1 << bit
    if isinstance(frame, Downlink):
        return structs.replace(frame, message=bytes(octets))
    return Garbled(bytes(octets))
