"""reference/response-codes.md: the DCC's reasons, by Response Code and by code on `errors`."""

from collections import defaultdict

from docs.generate.markdown import code, series, table
from smetsim_dcc.refusal import Reason


def regions() -> list[str]:
    return [_response_codes(), _on_errors()]


def _response_codes() -> str:
    rows = []
    for reason in Reason:
        answer = reason.value
        cause = f"{answer.meaning} (strict)" if answer.strict else answer.meaning
        rows.append((answer.duis, cause, code(reason.topic_code), answer.source))
    return table(("Response Code", "Cause", "On `errors`", "Source"), rows)


def _on_errors() -> str:
    """Only the codes that are not simply one Response Code."""
    meant: dict[str, dict[str, None]] = defaultdict(dict)
    for reason in Reason:
        meant[reason.topic_code][reason.value.duis] = None
    rows = ((code(on), series(duis, "or")) for on, duis in meant.items() if list(duis) != [on])
    return table(("On `errors`", "Stands for"), rows)
