"""Anomaly detection: how many commands a party may send in a while."""

from msgspec import Struct

from smetsim_core import utc
from smetsim_core.gbcs import catalogue
from smetsim_dcc.refusal import Reason, RefusedError


class Threshold(Struct):
    """At most `limit` commands in any `window`, of one message code or, with None, of all."""

    party: str
    code: int | None
    limit: int
    window: int
    recent: list[int] = []


def count(thresholds: list[Threshold], party: str, code: int, now: int) -> None:
    """A refused command counts towards no threshold."""
    applying = [t for t in thresholds if t.party == party and t.code in (None, code)]
    for threshold in applying:
        threshold.recent = [at for at in threshold.recent if at > now - threshold.window]
        if len(threshold.recent) >= threshold.limit:
            kind = "" if threshold.code is None else f" {catalogue.name_of(code)}"
            raise RefusedError(
                Reason.ANOMALY,
                f"anomaly detection: the threshold for {party} is {threshold.limit}{kind} commands "
                f"in {threshold.window / utc.SECOND:g} seconds",
            )
    for threshold in applying:
        threshold.recent.append(now)
