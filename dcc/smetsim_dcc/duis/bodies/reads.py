"""Reading registers, settings and states, and the services that read logs."""

from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_cases import (
    auxiliary,
    behaviours,
    demand,
    gas_prepayment,
    gas_tariffs,
    identity,
    prepayment,
    registers,
    supply,
    tariffs,
)
from smetsim_core.ids import Role
from smetsim_core.services import reads, requests
from smetsim_dcc.duis.bodies import logs
from smetsim_dcc.duis.bodies.valueless import plain, typed
from smetsim_dcc.duis.element import Element
from smetsim_dcc.duis.service import Dating, Service, Setting

_IMPORT, _SETTINGS = "ReadInstantaneousImport", "ReadDeviceConfiguration"


def _behaviours(_: Element, setting: Setting) -> requests.Direct:
    esme = behaviours.ECS25R2 if setting.role is Role.NETWORK_OPERATOR else behaviours.ECS25R1
    return setting.order(Empty(), esme, behaviours.GCS20R)


_DATABLE = (
    ("4.1.2", f"{_IMPORT}TOUMatrices", "SN", registers.ECS17D, registers.GCS13C),
    ("4.1.3", f"{_IMPORT}TOUWithBlocksMatrices", "SN", registers.ECS17E),
    ("4.1.4", f"{_IMPORT}BlockCounters", "S", registers.GCS13B),
    ("4.3", "ReadInstantaneousPrepayValues", "S", prepayment.ECS19, gas_prepayment.GCS14),
    ("4.13", "ReadPrepaymentConfiguration", "S", prepayment.ECS26A, gas_prepayment.GCS21B),
    ("4.18", "ReadMeterBalance", "S", prepayment.ECS82, gas_prepayment.GCS60A),
    ("7.7", "ReadALCSData", "SN", auxiliary.ECS61A),
    ("7.14", "ReadAuxiliaryControllerConfigurationData", "SNL", auxiliary.ECS61D),
    ("7.15", "ReadAuxiliaryControllerOperationalData", "SNL", auxiliary.ECS61E),
    ("11.2", "ReadFirmwareVersion", "SN", identity.ECS52, identity.GCS38),
)
_IDENTITIES = identity.ECS26M, identity.ECS26N, identity.GCS21M

SERVICES = (
    *(plain(*row, dating=Dating.DCC) for row in _DATABLE),
    typed(requests.ReadImportRegisters, f"{_IMPORT}Registers", Dating.DCC),
    typed(reads.ReadExportRegisters, "ReadInstantaneousExportRegisters", Dating.DCC),
    typed(reads.ReadMaximumImport, "ReadMaximumDemandImportRegisters", Dating.DCC),
    typed(reads.ReadMaximumExport, "ReadMaximumDemandExportRegisters", Dating.DCC),
    typed(reads.ReadLoadLimit, "ReadLoadLimitData", Dating.DCC),
    typed(reads.ReadActivePower, "ReadActivePowerImport"),
    typed(reads.RecordNetworkData, "RecordNetworkDataGAS"),
    typed(requests.ReadMpxn, f"{_SETTINGS}MPxN"),
    plain("4.11.1", "ReadTariffPrimaryElement", "S", tariffs.ECS24, gas_tariffs.GCS21F),
    plain("6.2.2", f"{_SETTINGS}Randomisation", "SN", tariffs.ECS26C),
    plain("6.2.3", f"{_SETTINGS}BillingCalendar", "S", tariffs.ECS26L, gas_tariffs.GCS21K),
    plain("6.2.4", f"{_SETTINGS}IdentityExcMPxN", "SN", *_IDENTITIES),
    plain("6.2.5", f"{_SETTINGS}InstantaneousPowerThresholds", "S", demand.ECS26F),
    plain("6.2.8", f"{_SETTINGS}Gas", "SN", gas_tariffs.GCS21A),
    plain("6.2.9", f"{_SETTINGS}PaymentMode", "S", prepayment.ECS26J, gas_prepayment.GCS21J),
    Service("6.2.10", f"{_SETTINGS}EventAndAlertBehaviours", "SN", _behaviours),
    plain("7.4", "ReadSupplyStatus", "SN", supply.ECS45, supply.GCS33),
    *logs.SERVICES,
)
