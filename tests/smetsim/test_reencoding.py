from msgspec import Struct

from smetsim import LocalHome
from smetsim.engine import codec


async def test_each_nodes_state_is_encoded_as_if_from_scratch_while_it_changes():
    home = LocalHome()
    harness, runners = home.harness(), home._ensemble.runners
    encoders = {node: codec.Reencoder() for node in runners}
    for _ in range(3):
        for node, runner in runners.items():
            assert encoders[node].encode(runner.state) == codec.encode(runner.state), node
        await harness.supplier.set_clock("esme", 30)
        await harness.advance(3600)


def test_a_change_is_seen_between_equal_values_and_between_very_large_numbers():
    class State(Struct):
        values: list

    encoder, state = codec.Reencoder(), State([0])
    for value in (1, True, 1.0, 2**70, 2**70 + 1, b"a", "a", 1):
        state.values[0] = value
        assert encoder.encode(state) == codec.encode(state)
