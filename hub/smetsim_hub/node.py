"""The Communications Hub as a node."""

from msgspec import Struct, field

from smetsim_core.errors import InputError
from smetsim_core.firmware.endpoint import Endpoint, EndpointState
from smetsim_core.firmware.future import FutureDating
from smetsim_core.firmware.images import FirmwareState, Images
from smetsim_core.firmware.log_commands import serve_dlms_logs
from smetsim_core.firmware.nameplate import serve_nameplate
from smetsim_core.firmware.security import run_by_alarm, serve_security
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.use_cases.identity import ECS26I, ECS26N
from smetsim_core.gbcs.use_cases.logs import ECS35C, ECS35D
from smetsim_core.gbcs.use_cases.supply import LONG_OUTAGE
from smetsim_core.kernel.faults import FaultsState
from smetsim_core.kernel.frame import WAN
from smetsim_core.kernel.han_frames import DcSupply
from smetsim_core.kernel.node import Context, Facts, Node
from smetsim_core.kernel.stimuli import (
    Certify,
    HanLink,
    Inspect,
    Locate,
    Power,
    Restart,
    Skew,
    Start,
)
from smetsim_core.kernel.wan_frames import PowerLost
from smetsim_core.kernel.whereabouts import by_label
from smetsim_core.premises import Product
from smetsim_hub.device_log import DeviceLog, DeviceLogState
from smetsim_hub.gpf import Gpf
from smetsim_hub.gsme_link import GsmeLink, GsmeLinkState
from smetsim_hub.han_keys import HanKeys
from smetsim_hub.inter_pan import InterPan, InterPanState
from smetsim_hub.mirror import Mirror, MirrorState
from smetsim_hub.network import Network, NetworkState
from smetsim_hub.ota_server import Offer, OtaServer
from smetsim_hub.sub_ghz import SubGhzState
from smetsim_hub.sub_ghz_commands import SubGhzRadio
from smetsim_hub.time_service import TimeService, TimeServiceState
from smetsim_hub.tunnels import Tunnels
from smetsim_hub.wan_port import WanPort, WanPortState


class HubState(Struct):
    chf: EndpointState
    gpf: EndpointState
    wan: WanPortState
    time: TimeServiceState
    device_log: DeviceLogState
    network: NetworkState
    gsme_link: GsmeLinkState
    mirror: MirrorState
    inter_pan: InterPanState
    product: Product
    powered: bool = False
    power_failed: int = 0
    radio_up: bool = True
    faults: FaultsState = field(default_factory=FaultsState)
    firmware: FirmwareState = field(default_factory=FirmwareState)
    images: dict[str, Offer] = {}
    sub_ghz: SubGhzState = field(default_factory=SubGhzState)


class Hub(Node):
    State = HubState

    def __init__(self, state: HubState, context: Context) -> None:
        self._state = state
        self._context = context
        context.on(Skew, self._need_power)
        self._wan = wan = WanPort(state.wan, context)
        self._time = time = TimeService(state.time, context, wan)
        self._chf = chf = Endpoint(state.chf, context, time, lambda m: tunnels.send_up(m))
        self._gpf = gpf = Endpoint(state.gpf, context, time, lambda m: tunnels.send_up(m))
        self._log = DeviceLog(state.device_log, context, chf)
        self._network = network = Network(state.network, context, self._log, time)
        tunnels: Tunnels = Tunnels(state.faults, context, wan, network)
        self._faults = tunnels.faults
        tunnels.own = {endpoint.identity.id: endpoint.receive for endpoint in (chf, gpf)}
        self._link = GsmeLink(state.gsme_link, context, network, tunnels)
        HanKeys(state.gsme_link, context, network, self._link)
        self._mirror = Mirror(state.mirror, context, network, self._link, gpf.identity.id)
        self._inter_pan = InterPan(state.inter_pan, context, network)
        network.gpf = Gpf(gpf, context, self._mirror).answer
        self._sub_ghz = SubGhzRadio(state.sub_ghz, context, network, self._link, tunnels, chf)
        serve_security(chf, context)
        run_by_alarm(chf, context)
        serve_dlms_logs(chf, ECS35C, ECS35D)
        serve_nameplate(chf, state.product, ECS26I, ECS26N)
        future = FutureDating(context, chf)
        self._images = Images(state.firmware, context, chf, future, self._start_up)
        self._ota = OtaServer(state.images, context, network, self._link, chf, self._images)
        context.on(Start, self._on_start)
        context.on(Power, self._on_power)
        context.on(DcSupply, self._on_power)
        context.on(Restart, self._reboot)
        self._last_gasp = context.timer("last_gasp", self._report_outage)
        context.on(HanLink, self._on_han_link)
        context.on(Certify, self._on_certify)
        context.on(Inspect, self._facts)
        context.on(Locate, self._locate)

    def _on_start(self, _: Start) -> None:
        if self._state.powered:
            self._join_wan()

    def _on_power(self, power: Power | DcSupply) -> None:
        if power.on == self._state.powered:
            return
        self._state.powered = power.on
        self._context.trace("power", device=self._chf.identity.id, on=power.on)
        if power.on:
            self._last_gasp.cancel()
            self._inter_pan.open()
            self._join_wan()
        else:
            self._note_outage()
            self._wan.leave()
        self._run_network()
        self._time.restart()

    def _reboot(self, _: Restart) -> None:
        if not self._state.powered:
            raise InputError("it has no power")
        self._start_up()

    def _start_up(self) -> None:
        """It loses its time and both networks. Its supply never failed, so there is no outage."""
        self._gpf.identity.gbcs_version = self._chf.identity.gbcs_version
        if not self._state.powered:
            return
        self._context.trace("restart", device=self._chf.identity.id)
        self._wan.leave()
        self._network.set_running(running=False)
        self._time.restart()
        self._join_wan()
        self._run_network()

    def _note_outage(self) -> None:
        """Its reserve of power is for one message, and only to a WAN that it was on."""
        self._chf.raise_event(Code.SUPPLY_INTERRUPTED)
        self._state.power_failed = self._time.stamp().time
        if self._state.wan.joined:
            self._last_gasp.set(self._context.now + LONG_OUTAGE)

    def _report_outage(self) -> None:
        self._context.send(WAN, PowerLost(self._chf.identity.id, self._state.power_failed))

    def _join_wan(self) -> None:
        self._log.report_pre_pairing()
        self._wan.join(self._chf.identity.id, self._gpf.identity.id)

    def _on_han_link(self, link: HanLink) -> None:
        self._state.radio_up = link.up
        self._run_network()

    def _on_certify(self, certify: Certify) -> None:
        self._log.state.zigbee.certified = certify.certified

    def _run_network(self) -> None:
        self._network.set_running(running=self._state.powered and self._state.radio_up)

    def _need_power(self, _: Skew) -> None:
        if not self._state.powered:
            raise InputError("its Clock has no power")

    @property
    def _wan_indicator(self) -> str:
        """What an installer sees on the hub (Install and Commission 19)."""
        if not self._state.powered:
            return "off"
        return "connected" if self._state.wan.joined else "searching"

    def _locate(self, asked: Locate) -> Facts:
        member = self._log.members.get(asked.device)
        held = by_label(asked.device, enumerate(member.held if member else ()))
        unsent = by_label(asked.device, enumerate(self._state.wan.unsent))
        own = {"powered": self._state.powered, "radio_up": self._state.radio_up}
        return {"at_hub": own | {"held": [*held], "unsent": [*unsent]}}

    def _facts(self, request: Inspect) -> Facts:
        if request.device == self._chf.identity.id:
            endpoint, own = self._chf, self._log.facts()
            own |= {
                "network_key": self._state.gsme_link.network_key,
                "inter_pan_open": self._inter_pan.is_open,
                "channel": self._state.network.channel,
                **self._sub_ghz.facts(),
                **self._faults.facts(),
                **self._images.facts(),
                **self._ota.facts(),
            }
        else:
            endpoint, own = self._gpf, self._mirror.facts() | self._link.facts()
        return {
            "id": endpoint.identity.id,
            "type": endpoint.identity.type.name,
            "install_code": None,
            "powered": self._state.powered,
            "wan_joined": self._state.wan.joined,
            "wan_indicator": self._wan_indicator,
            **self._time.facts(),
            **own,
            **endpoint.facts(),
        }
