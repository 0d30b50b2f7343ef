"""The first state of each device on the SMHAN."""

from typing import Any

from smetsim.home.blueprint import Blueprint, Stage
from smetsim.home.config import MeterConfig
from smetsim.home.provision import metering
from smetsim.home.provision.security import endpoint, link_key
from smetsim_core import assumptions, utc
from smetsim_core.documents import convert
from smetsim_core.firmware import cbke
from smetsim_core.firmware.clock import Clock
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.premises import Product
from smetsim_devices.consumer import ConsumerState
from smetsim_devices.display import DisplayState
from smetsim_devices.esme.auxiliary.bank import BankState
from smetsim_devices.esme.auxiliary.controller import Controller, ControllerType
from smetsim_devices.esme.joining import JoiningState
from smetsim_devices.esme.load_limit import LimiterState
from smetsim_devices.esme.mains import MainsState
from smetsim_devices.esme.maximum_demand import MaximaState
from smetsim_devices.esme.node import EsmeState
from smetsim_devices.esme.voltage import VoltageState
from smetsim_devices.gsme.mirror import MirrorState
from smetsim_devices.gsme.network_log import SamplingState
from smetsim_devices.gsme.node import GsmeState
from smetsim_devices.gsme.radio import RadioState
from smetsim_devices.gsme.sub_ghz import SubGhzState
from smetsim_devices.gsme.tunnel import TunnelState
from smetsim_devices.gsme.valve import ValveState
from smetsim_devices.han_port import PortState
from smetsim_devices.hcalcs import HcalcsState
from smetsim_devices.hht import HhtState
from smetsim_devices.hub_time import HubTimeState
from smetsim_devices.ihd import IhdState
from smetsim_devices.meter_clock import ClockState
from smetsim_devices.metering.parts import MeteringState
from smetsim_devices.ppmid import PpmidState
from smetsim_devices.profile import ProfileState
from smetsim_devices.supply import SwitchState
from smetsim_devices.time_keeper import KeeperState

_BUILT_IN = ("alcs", "alcs", "apc", "alcs", "apc")


def esme(plan: Blueprint) -> EsmeState:
    config, powered = plan.config.esme, plan.stage is not Stage.BOXED
    controllers = [Controller(ControllerType(kind)) for kind in _BUILT_IN]
    controllers[1].hcalcs = plan.config.hcalcs.id
    levels = (round(config.volts * 1000),) * config.phases
    return EsmeState(
        **_meter(plan, "esme", config.mpan, metering.electricity(plan)),
        mains=MainsState(levels, (powered,) * config.phases, ProfileState()),
        voltage=VoltageState.default(config.phases),
        auxiliary=BankState.idle(controllers, announces=config.operational_updates),
        joining=JoiningState(),
        interruptions=[],
        limiter=LimiterState(),
        maxima=MaximaState.new(plan.start),
    )


def gsme(plan: Blueprint) -> GsmeState:
    config = plan.config.gsme
    state = GsmeState(
        **_meter(plan, "gsme", config.mprn, metering.gas(plan)),
        radio=RadioState(TunnelState([1] if plan.commissioned else []), SubGhzState()),
        mirror=MirrorState(configured=plan.commissioned),
        sampling=SamplingState(),
        conversion=assumptions.GAS_CONVERSION,
        valve=ValveState(plan.start + assumptions.GSME_BATTERY_DAYS * utc.DAY),
    )
    state.port.channel = 0 if config.sub_ghz else None
    return state


def hcalcs(plan: Blueprint) -> HcalcsState:
    return HcalcsState(**_clockless(plan, "hcalcs"), endpoint=endpoint(plan, "hcalcs"))


def ppmid(plan: Blueprint) -> PpmidState:
    common = _clockless(plan, "ppmid")
    return PpmidState(**common, endpoint=endpoint(plan, "ppmid"), display=DisplayState())


def ihd(plan: Blueprint) -> IhdState:
    return IhdState(**_clockless(plan, "ihd"), display=DisplayState())


def hht(plan: Blueprint) -> HhtState:
    config = plan.config.hht
    return HhtState(PortState(config.id, config.install_code, cbke.Party(config.id), powered=True))


def _clockless(plan: Blueprint, name: str) -> dict[str, Any]:
    return {"port": _port(plan, name), "time": HubTimeState()}


def _meter(plan: Blueprint, name: str, mpxn: str, registers: MeteringState) -> dict[str, Any]:
    port = _port(plan, name)
    return {
        "port": port,
        "endpoint": endpoint(plan, name),
        "clock": _clock(plan, getattr(plan.config, name)),
        "keeper": KeeperState(),
        "product": convert({"type": name}, Product),
        "metering": registers,
        "consumer": ConsumerState(),
        "supply": SwitchState(),
        "mpxn": mpxn if plan.commissioned else "",
        "had_a_tunnel": plan.commissioned,
    }


def _clock(plan: Blueprint, meter: MeterConfig) -> ClockState:
    """Until there has been a Set Clock, only a battery has kept a time (Time Management 5.4)."""
    reading, status = plan.start, TimeStatus.RELIABLE
    if not (plan.commissioned and plan.config.has_wan):
        status = TimeStatus.UNRELIABLE if meter.battery_clock else TimeStatus.INVALID
        reading = plan.start if meter.battery_clock else 0
    battery = utc.duration(meter.battery_seconds) if meter.battery_clock else 0
    return ClockState(Clock(plan.start, reading, meter.drift_ppm), status, battery, plan.start)


def _port(plan: Blueprint, name: str) -> PortState:
    device, joined = plan.roster.devices[name], plan.commissioned
    return PortState(
        device,
        getattr(plan.config, name).install_code,
        cbke.Party(device),
        link_key(plan, device) if joined else b"",
        powered=plan.stage is not Stage.BOXED,
        attached=joined,
        tunnel=joined,
    )
