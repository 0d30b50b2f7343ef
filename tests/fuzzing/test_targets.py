"""The fuzzer's targets, seeds and mutators, without the fuzzer."""

from itertools import islice
from random import Random

from fuzz.index import TARGETS
from fuzz.mutators import MUTATORS
from fuzz.seeds import make_seeds
from fuzz.targets import PARSERS


def test_each_target_takes_its_own_seeds_and_survives_their_mutations(monkeypatch, tmp_path):
    monkeypatch.setenv("SMETSIM_REFERENCE", str(tmp_path))
    seeds, random = make_seeds(), Random(0)
    assert seeds.keys() == TARGETS.keys()
    for name, target in TARGETS.items():
        enough, mutations = (None, 100) if name in PARSERS else (10, 3)
        random.shuffle(seeds[name])
        taken = list(islice(filter(target.accepts, seeds[name]), enough))
        assert len(taken) >= 10, name
        assert not target.accepts(b""), name
        for seed in random.choices(taken, k=mutations):
            target.accepts(seed[: random.randrange(len(seed))])
            if name in MUTATORS:
                target.accepts(MUTATORS[name](seed, random))
