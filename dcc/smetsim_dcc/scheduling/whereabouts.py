"""What the DCC says when it is asked where a device's unanswered commands are."""

from smetsim_core import assumptions
from smetsim_core.kernel.node import Facts
from smetsim_core.kernel.whereabouts import label
from smetsim_dcc.delivery.commands import DeliveryState
from smetsim_dcc.scheduling.held import Held
from smetsim_dcc.scheduling.sequences import Sequences, Stage


def locate(device: str, delivery: DeliveryState, held: list[Held], sequences: Sequences) -> Facts:
    """`sent` and `awaited` are by a command's label, and the rest are by Request ID."""
    patience = delivery.timeout + delivery.wan_latency + assumptions.RESPONSE_GRACE
    sent, labels = {}, {}
    for record in (*delivery.dormant, *delivery.outstanding):
        if record.target == device:
            sent[its := label(record.originator, record.counter)] = record.give_up - patience
            if record.intent and record.intent.origin:
                labels[str(record.intent.origin.id)] = its
    awaited = [label(c.originator, c.counter) for c in delivery.outstanding if c.target == device]
    waiting = (link for link in sequences.facts() if link["stage"] == Stage.WAITING.value)
    return {
        "at_dcc": {
            "sent": sent,
            "awaited": awaited,
            "labels": labels,
            "held": {str(it.origin.id): it.due for it in held if it.origin.id.target == device},
            "behind": {link["request"]: link["after"] for link in waiting},
        }
    }
