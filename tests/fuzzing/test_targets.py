"""The fuzzer's targets, seeds and mutators, without the fuzzer."""

from random import Random

from fuzz.mutators import MUTATORS
from fuzz.seeds import make_seeds
from fuzz.targets import TARGETS


def test_each_target_takes_its_own_seeds_and_survives_their_mutations(monkeypatch, tmp_path):
    monkeypatch.setenv("SMETSIM_REFERENCE", str(tmp_path))
    seeds, random = make_seeds(), Random(0)
    assert seeds.keys() == TARGETS.keys()
    for name, target in TARGETS.items():
        taken = [seed for seed in seeds[name] if target.accepts(seed)]
        assert len(taken) >= 10, name
        assert not target.accepts(b""), name
        for seed in random.choices(taken, k=100):
            target.accepts(seed[: random.randrange(len(seed))])
            if name in MUTATORS:
                target.accepts(MUTATORS[name](seed, random))
