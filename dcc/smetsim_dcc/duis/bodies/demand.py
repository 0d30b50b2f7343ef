"""An ESME's load limit, power thresholds and maximum demand."""

from smetsim_core.gbcs.use_cases import demand
from smetsim_core.services.requests import Direct
from smetsim_dcc.duis.bodies.valueless import plain
from smetsim_dcc.duis.element import UINT32, Element
from smetsim_dcc.duis.service import Dating, Service, Setting

_UPDATE = "UpdateDeviceConfiguration"


def _load_limit(body: Element, setting: Setting) -> Direct:
    limit = demand.LoadLimit(
        watts=body.child("LoadLimitPowerThreshold").integer(*UINT32),
        seconds=body.child("LoadLimitPeriod").integer(*UINT32),
        restoration_seconds=body.child("LoadLimitRestorationPeriod").integer(*UINT32),
        disables=body.child("LoadLimitSupplyState").one_of({"Disable": True, "Unchanged": False}),
        execution_time=setting.execution_time,
    )
    return setting.order(limit, demand.ECS28A)


def _thresholds(body: Element, setting: Setting) -> Direct:
    thresholds = demand.PowerThresholds(
        body.child("LowMediumPowerThreshold").integer(*UINT32),
        body.child("MediumHighPowerThreshold").integer(*UINT32),
    )
    return setting.order(thresholds, demand.ECS34)


def _period(body: Element, setting: Setting) -> Direct:
    times = body.child("MaximumDemandTimePeriodSchedule")
    period = demand.DemandPeriod(times.child("StartTime").time(), times.child("EndTime").time())
    return setting.order(period, demand.ECS37)


def _reset(body: Element, setting: Setting) -> Direct:
    maxima = demand.ResetMaxima(
        overall=body.has("MaxDemandActivePowerImportValue"),
        in_period=body.has("MaxDemandConfigTimeActivePowerImportValue"),
        export=body.has("MaxDemandActivePowerExportValue"),
    )
    if maxima == demand.ResetMaxima():
        body.finish()
        raise body.fault("it names no register to reset")
    return setting.order(maxima, demand.ECS57)


SERVICES = (
    Service(
        "6.4.1",
        f"{_UPDATE}LoadLimitingGeneralSettings",
        "S",
        _load_limit,
        critical=True,
        dating=Dating.DEVICE,
    ),
    plain("6.4.2", f"{_UPDATE}LoadLimitingCounterReset", "S", demand.ECS28B, dating=Dating.DCC),
    Service("6.12", f"{_UPDATE}InstantaneousPowerThreshold", "S", _thresholds, dating=Dating.DCC),
    Service("6.18.1", "SetMaximumDemandConfigurableTimePeriod", "N", _period, dating=Dating.DCC),
    Service("6.18.2", "ResetMaximumDemandRegisters", "N", _reset, dating=Dating.DCC),
)
