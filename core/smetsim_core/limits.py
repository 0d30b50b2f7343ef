"""The most that the emulator takes from outside, in octets unless it says otherwise."""

MAX_PAYLOAD = 262_144
"""One MQTT message to a `send` topic: room for the longest GBCS command written as spaced hex."""

MAX_XML_DEPTH = 32

MAX_PROFILE = 2 * 1024 * 1024
"""A CSV file."""

MAX_CONTROL_REQUEST = 2 * MAX_PROFILE

MAX_PROFILE_ROWS = 50_000

MAX_PACKET = 32 * 1024 * 1024
"""Past this a broker closes the connection, as MQTT 3.1.1 has no way to say why."""

MAX_WAITING_INPUTS = 20_000
"""Messages that may wait their turn while the home is busy."""

MAX_WAITING_PUSHES = 10_000
"""Messages that may wait for one party's URL to take them. Later ones are dropped."""

MAX_OUTSTANDING_COMMANDS = 10_000
"""Commands that the DCC has sent and that have neither a response nor a time-out yet."""

MAX_SNAPSHOTS = 100

MAX_FAULTS = 32
"""On each link."""

MAX_LATE_MESSAGES = 1_000
"""Messages that one link's faults keep back. Past this, faults that would keep one let it by."""

MAX_INVENTORY = 1_000

MAX_REMEMBERED = 200
"""Pre-Commands out for signing, and likewise commands out with an HHT, that the DCC recalls."""

MAX_SCHEDULES = 500

MAX_HELD_REQUESTS = 500
"""DUIS requests that wait in the DCC for their ExecutionDateTime."""
