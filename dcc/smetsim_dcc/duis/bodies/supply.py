"""Moving the Load Switch or the valve, and setting what locks them."""

from smetsim_core.gbcs.use_cases import supply
from smetsim_core.services.requests import Direct
from smetsim_dcc.duis.bodies.valueless import plain
from smetsim_dcc.duis.element import UINT16, Element
from smetsim_dcc.duis.service import Service, Setting

_LOCKS = {"Locked": True, "Unchanged": False}


def _gas_flow(body: Element, setting: Setting) -> Direct:
    rate = body.choice("UncontrolledGasFlowRate", "UncontrolledGasFlowRateDecimal")
    whole = rate.name == "UncontrolledGasFlowRate"
    flow = supply.GasFlow(
        threshold=rate.integer(*UINT16) if whole else rate.scaled(4, *UINT16),
        stabilisation_tenths=body.child("StabilisationPeriod").integer(1, 255),
        measurement_seconds=body.child("MeasurementPeriod").integer(1, 65_535),
        tamper_locks=body.child("SupplyTamperState").one_of(_LOCKS),
        depletion_locks=body.child("SupplyDepletionState").one_of(_LOCKS),
        issued=setting.now,
    )
    return setting.order(flow, supply.GCS24 if whole else supply.GCS24A)


def _tamper_state(body: Element, setting: Setting) -> Direct:
    locks = body.child("SupplyTamperState").one_of(_LOCKS)
    return setting.order(supply.TamperState(locks), supply.ECS81)


SERVICES = (
    Service("6.7", "UpdateDeviceConfigurationGasFlow", "S", _gas_flow, critical=True),
    Service("6.25", "SetElectricitySupplyTamperState", "S", _tamper_state, critical=True),
    plain("7.1", "EnableSupply", "S", supply.ECS42),
    plain("7.2", "DisableSupply", "S", supply.ECS43, supply.GCS32),
    plain("7.3", "ArmSupply", "S", supply.ECS44, supply.GCS39),
)
