"""What the DCC sends a party, other than the devices' own messages."""

from datetime import datetime

from msgspec import Struct


class Reply(Struct, frozen=True, kw_only=True, tag_field="type"):
    time: datetime


class PreCommand(Reply, frozen=True, kw_only=True, tag="pre_command"):
    """For the party to correlate with its request, sign and send."""

    service: str
    counter: int
    target: str
    gbcs: bytes


class Problem(Reply, frozen=True, kw_only=True, tag="error"):
    """Why the DCC refused (a code from E) or could not deliver (from N) something."""

    code: str
    error: str
    counter: int | None = None
    target: str | None = None
    use_case: str | None = None
