"""How an HHT gets on to the SMHAN (Install and Commission 49 and 50)."""

from msgspec import Struct

from smetsim_core import utc
from smetsim_core.firmware import cbke
from smetsim_core.ids import DeviceType
from smetsim_core.kernel.han_frames import (
    InterPanCode,
    InterPanOffer,
    InterPanRefusal,
    Scan,
    ScanResult,
)
from smetsim_core.kernel.node import Context
from smetsim_hub.network import Network

OPEN_FOR = utc.HOUR


class InterPanState(Struct):
    open_until: int = -1
    key: bytes = b""


class InterPan:
    def __init__(self, state: InterPanState, context: Context, network: Network) -> None:
        self._state = state
        self._context = context
        self._network = network
        self._log = network.log
        network.stopped.connect(self._forget_hht)
        context.on(Scan, self._on_scan)
        context.on(InterPanOffer, self._on_offer)
        context.on(InterPanCode, self._on_code)

    @property
    def is_open(self) -> bool:
        return self._network.state.running and self._context.now < self._state.open_until

    def open(self) -> None:
        self._state.open_until = self._context.now + OPEN_FOR

    def _on_scan(self, _: Scan) -> None:
        log = self._log.state
        beacon = (log.pan_id.hex(), log.zigbee.device) if self._network.state.running else None
        self._context.send(self._context.source, ScanResult(beacon))

    def _on_offer(self, request: InterPanOffer) -> None:
        zigbee = self._log.state.zigbee
        offer = zigbee.offer()
        if not self.is_open:
            self._refuse("inter-PAN is open only for an hour after the hub powers on")
        elif key := zigbee.agree(request.offer):
            self._state.key = key
            self._context.send(self._context.source, InterPanOffer(offer))
        else:
            self._refuse("inter-PAN key establishment failed")

    def _on_code(self, frame: InterPanCode) -> None:
        secret, self._state.key = cbke.mask(self._state.key, frame.masked), b""
        if not self._log.add(secret[:8].hex(), DeviceType.HHT, secret[8:], window=0):
            self._refuse("the CHF Device Log is full")

    def _refuse(self, reason: str) -> None:
        self._context.send(self._context.source, InterPanRefusal(reason))

    def _forget_hht(self) -> None:
        for device, member in list(self._log.members.items()):
            if member.type is DeviceType.HHT:
                self._log.forget(device)
