"""Values that the specifications leave open. The assumptions page of the manual lists each."""

from datetime import time
from typing import Any

from smetsim_core.utc import DAY, HOUR, MINUTE, SECOND

SYNC_RETRIES = 3
"""After the first attempt of the day, so that the fourth failure makes a meter Unreliable."""

SYNC_RETRY_INTERVAL = 30 * MINUTE

TIME_REPLY_TIMEOUT = 5 * SECOND
"""How long a meter waits before it decides that the hub has not answered."""

HUB_SYNC_INTERVAL = HOUR
"""How soon a hub with a WAN corrects a Clock that has drifted or been skewed."""

HUB_TIME_STATUS_ACCURATE = 0b0101
"""The ZigBee TimeStatus attribute of a hub with accurate time: Master and MasterZoneDst."""

MAX_HELD_MESSAGES = 1_000
"""What a hub holds for one device, and what a device or hub holds while its link is down."""

RESPONSE_GRACE = 5 * MINUTE
"""How long after the delivery time-out, and the way back, the DCC still waits for a response."""

DEVICE_LOG_SIZE = 16
"""How many devices can be joined to one."""

JOIN_REPLY_TIMEOUT = 5 * SECOND
"""How long an ESME waits for the other device in a method A join."""

STAY_AWAKE = 2 * MINUTE
"""How long a GSME's radio stays on at a Stay Awake Request."""

OLD_NETWORK_KEYS = 1
"""How many earlier network keys a hub still hears a sleeping GSME use."""

CHANNEL_SCAN = 10 * MINUTE
"""How long a hub cannot hear a Sub GHz GSME while it scans for a new channel."""

HUB_SEARCH_INTERVAL = 3 * HOUR
"""How often a Sub GHz GSME that has lost its hub tries every channel."""

SUB_GHZ_SIGNAL = -60
"""The RSSI, in dBm, that CCS06 gives for a Sub GHz device. It gives 0 for others."""

SUB_GHZ_SETTINGS: dict[str, Any] = {
    "lower_channels": tuple(range(27)),
    "upper_channels": (),
    "limited_duty_cycle": 200,
    "critical_duty_cycle": 240,
    "changes_per_week": 7,
    "gsme_curfew": 5,
    "quieter_threshold": 3,
    "noisier_threshold": 3,
    "poor_comms_threshold": 2_000,
    "poor_comms_periods": 100,
    "noise_period": 1_440,
    "failure_threshold": 1_000,
    "retry_threshold": 3_000,
}
"""A hub's Sub GHz configuration until it is set, as DBCH04 would carry it."""

REGULATED_DUTY_CYCLE = 250
"""The Critical-Regulated Duty Cycle Threshold, in hundredths of a percent."""

VOLTAGE_PERIOD = 1_800
"""The first Average RMS Voltage Measurement Period, in seconds."""

AVERAGE_VOLTAGE_THRESHOLDS = (258, 212)
"""The first over and under thresholds, in volts."""

EXCURSION_THRESHOLDS = (265, 190)
"""The first thresholds for extreme over-voltage and swell, and extreme under-voltage and sag."""

EXCURSION_SECONDS = 180

BOOST_MINUTES = 60
"""How long a press of the Boost button lasts, unless the control request says."""

GSME_BATTERY_DAYS = 5_475
"""What is left of a GSME's battery when the home is made: 15 years."""

FIRST_CREDIT_LIMITS = 2_000_000_000
"""The maximum balance, the largest top-up and the weekly debt cap until they are set: £20,000."""

POWER_THRESHOLDS = (1_000, 3_000)
"""In watts, until they are set."""

SAPC_VARIANT = "AEG"
"""The ESME variant with which an SAPC is in the inventory: it has Boost, and no ALCS."""

DEMAND_PERIOD = (time(16), time(20))
"""The Maximum Demand Configurable Time Period, until it is set."""

GAS_CONVERSION = (395, 102_264)
"""Until they are set: 39.5 megajoules a cubic metre, and a factor of 1.02264."""

REACTIVE_PERCENT = 10
"""Reactive power, as a share of active power."""

UTRN_CACHE = 100
"""How many top-ups' counters a meter remembers."""

GBCS_VERSION = "4.0"
"""The version of a device that is given none. It has the use cases of every version."""

IMAGE_SET_UP, IMAGE_WAN_RATE, IMAGE_HAN_RATE = MINUTE, 2_000, 1_000
"""What any transfer of a firmware image takes, and then its octets a second on each network."""

IMAGE_OCTETS_A_WAKE = 8_192
"""What a GSME fetches of an image at each wake, after the one at which it learns of it."""

IMAGE_WAN_LIFE, IMAGE_HUB_LIFE = 4 * DAY, 14 * DAY
"""How long the WAN provider, and then the hub, keeps trying to deliver an image."""

MANUFACTURING_FLAG = "false"
"""What the SMKI service says of every certificate."""

WAN_TECHNOLOGY = "Emulated"
"""What the WAN matrix calls the WAN."""

CONTINGENCY_WRAP = bytes.fromhex("608648016503040108")
"""The OID of what wraps a root's contingency key: AES-128 key wrap with padding (RFC 5649)."""
