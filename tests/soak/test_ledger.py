"""The chaos run's accounting finds each way in which a command can go wrong."""

import pytest

from smetsim import LocalHome
from tests.soak.ledger import Ledger, Sent
from tests.support.commands import INBOX, SEND, read_registers
from tests.support.homes import ESME, START


@pytest.mark.parametrize(
    ("copies", "lost", "amount", "problem"),
    [
        (1, None, 0, None),
        (2, None, 0, "ran 2 times"),
        (1, INBOX, 0, "with 0 responses"),
        (1, "events/esme/executed", 0, "a gap"),
        (1, None, 5, "add up to 5"),
    ],
)
async def test_a_planted_mistake_is_found(copies, lost, amount, problem):
    home, ledger = LocalHome(start=START), Ledger()
    ledger.sent[1] = Sent(ESME, amount, reachable=True)
    for _ in range(copies):
        for topic, payload in home.publish(f"smetsim/v1/{SEND}", read_registers(1)):
            if topic != f"smetsim/v1/{lost}":
                ledger.hear(topic, payload)
    found = ledger.problems({ESME: await home.harness().inspect(ESME)})
    assert problem in " ".join(found) if problem else found == []
