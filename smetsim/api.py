"""The names that `smetsim` exports."""

from smetsim.harness.alerts import DeviceAlert
from smetsim.harness.commissioning import commission
from smetsim.harness.duis import DuisExchange, DuisMessage
from smetsim.harness.errors import (
    Cause,
    CommandFailedError,
    ControlError,
    CorrelationError,
    DccError,
    NoAlertError,
    NoResponseError,
)
from smetsim.harness.exchange import Exchange
from smetsim.harness.facts import (
    ChfFacts,
    DccAlert,
    DccFacts,
    EsmeFacts,
    GpfFacts,
    GsmeFacts,
    HcalcsFacts,
    HhtFacts,
    IhdFacts,
    PpmidFacts,
    SapcFacts,
    WanFacts,
)
from smetsim.harness.harness import Harness
from smetsim.harness.local import LocalHome
from smetsim.harness.network import connect
from smetsim.harness.outcome import Outcome
from smetsim.harness.party import Party
from smetsim.harness.recovery import recover, replace_dcc_keys, send_keys
from smetsim.harness.switching import change_supplier
from smetsim.home.config import load_home, parse_home
from smetsim.home.tables import HomeConfig
from smetsim.transport.mqtt import BrokerError
from smetsim_core.durations import Duration
from smetsim_core.errors import AuthenticationError, InputError, SmetsimError, WireError
from smetsim_core.gbcs.date_time import TimeStatus

__all__ = [
    "AuthenticationError",
    "BrokerError",
    "Cause",
    "ChfFacts",
    "CommandFailedError",
    "ControlError",
    "CorrelationError",
    "DccAlert",
    "DccError",
    "DccFacts",
    "DeviceAlert",
    "DuisExchange",
    "DuisMessage",
    "Duration",
    "EsmeFacts",
    "Exchange",
    "GpfFacts",
    "GsmeFacts",
    "Harness",
    "HcalcsFacts",
    "HhtFacts",
    "HomeConfig",
    "IhdFacts",
    "InputError",
    "LocalHome",
    "NoAlertError",
    "NoResponseError",
    "Outcome",
    "Party",
    "PpmidFacts",
    "SapcFacts",
    "SmetsimError",
    "TimeStatus",
    "WanFacts",
    "WireError",
    "change_supplier",
    "commission",
    "connect",
    "load_home",
    "parse_home",
    "recover",
    "replace_dcc_keys",
    "send_keys",
]
