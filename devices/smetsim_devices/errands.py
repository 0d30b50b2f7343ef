"""What a device asks of other devices, and does for them, across the SMHAN."""

from collections.abc import Callable
from typing import Any, TypeVar

from smetsim_core.ids import DeviceType
from smetsim_core.kernel.han_frames import AnyErrand, Done, Errand, Relay
from smetsim_core.kernel.node import Context
from smetsim_devices.han_port import HanPort

E = TypeVar("E", bound=Errand)

NOT_JOINED = "it is not joined"


class Errands:
    def __init__(self, context: Context, port: HanPort) -> None:
        self._port = port
        self._errands: dict[type[Errand], Callable[[Relay, Any], Done | None]] = {}
        self._answers: dict[str, Callable[[Relay, Done], None]] = {}
        context.on(Relay, self._on_relay)

    def ask(self, device: str | None, kind: DeviceType, errand: AnyErrand) -> bool:
        return self._port.send(Relay(device, kind, errand))

    def serve(self, kind: type[E], handler: Callable[[Relay, E], Done | None]) -> None:
        self._errands[kind] = handler

    def on_answer(self, kind: type[Errand], handler: Callable[[Relay, Done], None]) -> None:
        self._answers[kind.__name__] = handler

    def _on_relay(self, relay: Relay) -> None:
        errand = relay.errand
        if isinstance(errand, Done):
            if errand.to in self._answers:
                self._answers[errand.to](relay, errand)
            return
        handler = self._errands.get(type(errand))
        answer = handler(relay, errand) if handler else refuse(errand, "it has no such function")
        if answer:
            self.ask(relay.device, relay.type, answer)


def done(errand: Errand, value: int | None = None) -> Done:
    return Done(type(errand).__name__, value)


def refuse(errand: Errand, why: str, value: int | None = None) -> Done:
    return Done(type(errand).__name__, value, why)
