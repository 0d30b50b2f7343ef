"""Voltage settings and counters, for one phase or for three."""

from typing import Any

from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases import voltage
from smetsim_core.services.requests import Direct
from smetsim_core.services.transform import WrongDeviceError
from smetsim_dcc.duis.element import UINT32, Element
from smetsim_dcc.duis.service import Dating, Reader, Service, Setting

_EXCURSIONS = {
    "extreme_over": "RMSExtremeOverVoltage",
    "extreme_under": "RMSExtremeUnderVoltage",
    "sag": "RMSVoltageSag",
    "swell": "RMSVoltageSwell",
}


def _by_phases(single: UseCase[Any, Any], polyphase: UseCase[Any, Any]) -> Reader:
    return lambda _, setting: setting.order(Empty(), polyphase if setting.polyphase else single)


def _phases(body: Element, setting: Setting) -> list[Element]:
    single, poly = "SinglePhaseVoltageSettings", "PolyPhaseVoltageSettings"
    other, kind = (single, "polyphase") if setting.polyphase else (poly, "single-phase")
    if body.children(other, 0, 3):
        raise WrongDeviceError(f"{body.path}/{other}: it is not for a {kind} ESME")
    if not setting.polyphase:
        return [body.child(single)]
    phases: dict[int, Element] = {}
    for element in body.children(poly, 3, 3):
        if (number := element.child("Phase").integer(1, 3)) in phases:
            raise element.child("Phase").fault(f"phase {number} is given twice")
        phases[number] = element.child("PhaseVoltageSettings")
    return [phases[number] for number in sorted(phases)]


def _number(parent: Element, name: str) -> int:
    return parent.child(name).integer(*UINT32)


def _configure(body: Element, setting: Setting) -> Direct:
    resets = not body.has("RMSVoltageCountersNotReset")
    single, polyphase = (
        (voltage.ECS29A, voltage.ECS29B) if resets else (voltage.ECS29C, voltage.ECS29D)
    )
    case = setting.pick(polyphase if setting.polyphase else single)
    phases, rms = _phases(body, setting), body.child("RMSVoltageSettings")
    settings = voltage.VoltageSettings(
        phases=tuple(
            voltage.Thresholds(
                over=_number(phase, "AverageRMSOverVoltageThreshold"),
                under=_number(phase, "AverageRMSUnderVoltageThreshold"),
            )
            for phase in phases
        ),
        periods=tuple(_number(phase, "AverageRMSVoltageMeasurementPeriod") for phase in phases),
        **{
            field: voltage.Excursion(
                _number(rms, f"{name}Threshold"), _number(rms, f"{name}MeasurementPeriod")
            )
            for field, name in _EXCURSIONS.items()
        },
    )
    return setting.order(settings, case)


SERVICES = (
    Service(
        "6.2.1", "ReadDeviceConfigurationVoltage", "SN", _by_phases(voltage.ECS26B, voltage.ECS26K)
    ),
    Service("6.5", "UpdateDeviceConfigurationVoltage", "N", _configure, dating=Dating.DCC),
    Service(
        "6.27",
        "UpdateDeviceConfigurationRMSVoltageCounterReset",
        "N",
        _by_phases(voltage.ECS29E, voltage.ECS29F),
        dating=Dating.DCC,
    ),
)
