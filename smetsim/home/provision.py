"""Each node's first state, from a blueprint."""

from collections.abc import Callable

from msgspec import Struct

from smetsim.home.blueprint import Blueprint
from smetsim.home.config import MeterConfig, role_of
from smetsim_core import utc
from smetsim_core.firmware.checks import Identity
from smetsim_core.firmware.clock import Clock
from smetsim_core.firmware.endpoint import EndpointState
from smetsim_core.firmware.trust_anchors import CELLS, Cell, TrustAnchors
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.ids import DeviceType
from smetsim_core.kernel.frame import DCC, HUB, WAN
from smetsim_core.smki import certificates
from smetsim_core.smki.credential import Credential
from smetsim_dcc.access_control import AccessControl
from smetsim_dcc.anomaly import Threshold
from smetsim_dcc.delivery import DeliveryState
from smetsim_dcc.inventory import Entry, Inventory, Party, Status
from smetsim_dcc.node import DccState
from smetsim_dcc.time_monitor import MonitorSettings
from smetsim_devices.clockless import ClocklessState, Type1State
from smetsim_devices.esme.auxiliary import Controller, ControllerType
from smetsim_devices.esme.node import EsmeState
from smetsim_devices.gsme.node import GsmeState
from smetsim_devices.han_port import PortState
from smetsim_devices.hcalcs import HcalcsState
from smetsim_devices.hub_time import HubTimeState
from smetsim_devices.register import Register
from smetsim_devices.time_keeper import TimeState
from smetsim_hub.gpf import GpfState
from smetsim_hub.network import Member, NetworkState
from smetsim_hub.node import HubState
from smetsim_hub.time_service import TimeServiceState
from smetsim_hub.wan_port import WanPortState
from smetsim_wan.admission import Admission
from smetsim_wan.node import WanState

_AUXILIARY = ("alcs", "hcalcs", "apc", "alcs", "apc")


def first_states(plan: Blueprint) -> dict[str, Struct]:
    builders: dict[str, Callable[[Blueprint], Struct]] = {
        DCC: _dcc,
        WAN: _wan,
        HUB: _hub,
        "esme": _esme,
        "gsme": _gsme,
        "hcalcs": lambda p: HcalcsState(
            port=_port(p, "hcalcs"), time=HubTimeState(), endpoint=_endpoint(p, "hcalcs")
        ),
        "ppmid": lambda p: Type1State(
            port=_port(p, "ppmid"), time=HubTimeState(), endpoint=_endpoint(p, "ppmid")
        ),
        "ihd": lambda p: ClocklessState(port=_port(p, "ihd"), time=HubTimeState()),
    }
    return {node: builders[node](plan) for node in plan.roster.nodes}


def _dcc(plan: Blueprint) -> DccState:
    config, keys, parties = plan.config, plan.smki.keys, plan.config.parties
    known = {
        party: Party(role_of(name), keys.credential(party, "ds").public_key)
        for name, party in plan.roster.parties.items()
    }
    registered = [parties.supplier, parties.network_operator, parties.load_controller]
    entries = {}
    for device in plan.roster.devices.values():
        entry = entries[device] = Entry(plan.roster.type_of(device), None, config.hub.chf_id)
        entry.registered = registered.copy()
        if entry.type is not DeviceType.IHD:
            entry.status = Status.COMMISSIONED
            entry.agreement_key = keys.credential(device, "ka").public_key
    thresholds = [
        Threshold(
            config.party_id(t.party),
            catalogue.named(t.use_case).code if t.use_case else None,
            t.limit,
            utc.duration(t.window_seconds),
        )
        for t in config.dcc.anomaly_thresholds
    ]
    return DccState(
        Inventory(known, entries),
        AccessControl(parties.acb, keys.private_key(parties.acb, "ka"), thresholds),
        DeliveryState(
            utc.duration(config.dcc.delivery_timeout_seconds),
            utc.duration(config.wan.latency_seconds),
        ),
        MonitorSettings(
            utc.duration(config.dcc.network_time_tolerance_seconds),
            utc.duration(config.dcc.network_time_correction_seconds),
        ),
    )


def _wan(plan: Blueprint) -> WanState:
    wan = plan.config.wan
    return WanState(
        utc.duration(wan.latency_seconds),
        Admission(wan.rejoins_per_second),
        utc.duration(wan.network_time_error_seconds),
        link_up=wan.connected,
    )


def _hub(plan: Blueprint) -> HubState:
    hub, devices = plan.config.hub, plan.roster.devices
    nodes = [node for node in plan.roster.nodes if node in devices]
    members = {devices[node]: Member(DeviceType[node.upper()], node) for node in nodes}
    return HubState(
        _endpoint(plan, "chf"),
        GpfState(_endpoint(plan, "gpf")),
        WanPortState(),
        TimeServiceState(Clock(plan.start, 0, hub.drift_ppm), utc.duration(hub.holdover_seconds)),
        NetworkState(nodes, members),
    )


def _esme(plan: Blueprint) -> EsmeState:
    esme = plan.config.esme
    return EsmeState(
        port=_port(plan, "esme"),
        endpoint=_endpoint(plan, "esme"),
        time=_meter_time(plan, esme),
        register=Register(esme.load_watts, esme.import_wh * utc.HOUR, plan.start),
        auxiliary=[Controller.idle(ControllerType(kind)) for kind in _AUXILIARY],
    )


def _gsme(plan: Blueprint) -> GsmeState:
    gsme = plan.config.gsme
    total = gsme.consumption_litres * utc.HOUR
    return GsmeState(
        port=_port(plan, "gsme"),
        endpoint=_endpoint(plan, "gsme"),
        time=_meter_time(plan, gsme),
        register=Register(gsme.flow_litres_per_hour, total, plan.start),
    )


def _meter_time(plan: Blueprint, meter: MeterConfig) -> TimeState:
    """With no WAN there has been no Set Clock, and only a battery has kept a time (6.2.6)."""
    reading, status = plan.start, TimeStatus.RELIABLE
    if not plan.config.wan.connected:
        status = TimeStatus.UNRELIABLE if meter.battery_clock else TimeStatus.INVALID
        reading = plan.start if meter.battery_clock else 0
    battery = utc.duration(meter.battery_seconds) if meter.battery_clock else 0
    return TimeState(Clock(plan.start, reading, meter.drift_ppm), status, battery)


def _port(plan: Blueprint, name: str) -> PortState:
    return PortState(plan.roster.devices[name], getattr(plan.config, name).install_code)


def _endpoint(plan: Blueprint, name: str) -> EndpointState:
    device, kind, keys = plan.roster.devices[name], DeviceType[name.upper()], plan.smki.keys
    anchors = TrustAnchors({cell: _anchor(plan, kind, cell) for cell in CELLS[kind]})
    return EndpointState(
        Identity(device, kind, keys.pair(device, "ds"), keys.pair(device, "ka"), anchors)
    )


def _anchor(plan: Blueprint, kind: DeviceType, cell: Cell) -> Credential:
    if cell is Cell.ROOT:
        return certificates.read(plan.smki.root.keys.certificate)
    holder = cell.role.label
    gasless = kind is DeviceType.GPF and "gsme" not in plan.roster.devices
    if gasless and holder in ("supplier", "network_operator"):  # Install and Commission, note 3
        holder = "acb"
    return plan.smki.keys.credential(plan.roster.parties[holder], cell.suffix)
