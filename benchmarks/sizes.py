"""How much work each benchmark does, in a full run and in a quick one."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sizes:
    """The defaults are a full run's, which docs/explanation/speed.md describes."""

    rounds: int = 3
    """Of work that takes seconds."""
    short_rounds: int = 20
    """Of work that takes milliseconds. Each has as many calls."""
    command_rounds: int = 11
    year_days: int = 365
    ageing_days: tuple[int, int] = (730, 3650)
    old_days: int = 400
    full_log_days: int = 740
    old_homes: tuple[int, int] = (100, 1_000)
    history_homes: int = 10
    quiet_homes: int = 50
    quiet_days: int = 28
    commanded_homes: int = 1_000
    passes: int = 5
    new_homes: tuple[int, int] = (1_000, 10_000)


FULL = Sizes()
QUICK = Sizes(
    rounds=1,
    short_rounds=2,
    command_rounds=1,
    year_days=2,
    ageing_days=(2, 4),
    old_days=3,
    full_log_days=3,
    old_homes=(3, 6),
    history_homes=2,
    quiet_homes=2,
    quiet_days=2,
    commanded_homes=4,
    passes=1,
    new_homes=(2, 4),
)
