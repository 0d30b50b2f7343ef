"""Values that the specifications leave open. The conformance page lists each with its reason."""

from smetsim_core.utc import HOUR, MINUTE, SECOND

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
