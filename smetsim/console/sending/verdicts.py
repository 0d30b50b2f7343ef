"""How a request that the console sent has ended, in the words that the Messages tab uses."""

from smetsim.console.acting.sent import SentRequest
from smetsim.console.messages.ledger import ledger_of
from smetsim.console.messages.rows import UNANSWERED, Exchange, Verdict
from smetsim.console.watched import WatchedHome
from smetsim.harness.errors import CommandFailedError, NoResponseError
from smetsim.scenarios.answers import FAILED, Refusal

_GIVEN_UP = UNANSWERED | {"N10": "timed_out", "N11": "timed_out"}


async def verdict_of(home: WatchedHome, sent: SentRequest) -> Verdict:
    """A device's response to a future-dated command says only that it has taken the command."""
    state, said = _by_its_answer(sent)
    if state != "succeeded" or b"ExecutionDateTime" not in sent.xml[0]:
        return state, said
    exchange = await _exchange_of(home, sent)
    if exchange is None or exchange.runs_at is None:
        return state, said
    state, said = exchange.verdict()
    return "accepted" if state == "waiting" else state, said


def _by_its_answer(sent: SentRequest) -> Verdict:
    answer, outcome = sent.answer(), sent.result()
    if answer is None and sent.lost:
        return sent.lost
    if outcome and outcome.done and outcome.warning:
        return "warning", f"{outcome.code}: {outcome.warning}"
    if isinstance(answer, Refusal):
        if answer.code == FAILED:
            return "failed", answer.text.removeprefix(f"{FAILED}: ")
        return _GIVEN_UP.get(answer.code, "refused"), answer.text
    assert outcome
    try:
        outcome.check()
    except NoResponseError as error:
        return "waiting", error.reason.partition(" (as the home was at")[0]
    except CommandFailedError as error:
        return "failed", str(error)
    return "succeeded", ""


async def _exchange_of(home: WatchedHome, sent: SentRequest) -> Exchange | None:
    outcome = sent.result()
    if outcome is None or (response := outcome.exchange.response) is None:
        return None
    ledger, wanted = ledger_of(home), (response.originator, response.counter, response.code)
    await ledger.catch_up(await home.reader())
    since = (row for row in ledger.rows() if row.steps and row.steps[0].get("seq", 0) > sent.after)
    exchanges = (row for row in since if isinstance(row, Exchange))
    return next((e for e in exchanges if (e.device, e.counter, e.code) == wanted), None)
