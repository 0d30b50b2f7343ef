"""An APC against a model that takes SMETS 5.29.1 clause by clause, one second at a time."""

import random
from dataclasses import dataclass

import pytest

from tests.support.homes import DAY, events, fact
from tests.support.power import (
    APC,
    INPUT,
    OUTPUT,
    entry,
    give_boost,
    limit,
    limit_alerts,
    set_calendar,
    set_level,
)


@dataclass
class Span:
    level: int
    start: int
    end: int
    direction: int
    begun: bool = False


class Model:
    """It holds levels and changes them at events, where the product works them out afresh."""

    def __init__(self, calendar):
        self.calendar, self.now, self.alerts = calendar, 0, []
        self.limit = self.setting = None
        self.boost = 0
        self.levels = {direction: self.planned(direction) for direction in (OUTPUT, INPUT)}

    def planned(self, direction):
        own = sorted((at, level) for (at, d), level in self.calendar.items() if d == direction)
        past = [level for at, level in own if at <= self.now]
        return past[-1] if past else own[-1][1] if own else 100  # yesterday's last entry

    def boosting(self, direction):
        return self.boost > 0 and direction == OUTPUT

    def on(self, span, direction):
        return bool(span and span.begun and span.direction == direction)

    def free(self, direction):
        if self.boosting(direction):
            return 100
        return self.setting.level if self.on(self.setting, direction) else self.planned(direction)

    def revert(self, direction):
        ceiling = self.limit.level if self.on(self.limit, direction) else 100
        self.levels[direction] = min(self.free(direction), ceiling)

    def enforce_limit(self):  # iv to viii
        direction = self.limit.direction
        self.limit.begun = True
        if self.on(self.setting, direction):
            self.setting = None
        if self.boosting(direction):
            self.levels[direction] = self.limit.level
        else:
            self.levels[direction] = min(self.limit.level, self.planned(direction))

    def end_limit(self):  # ix to xi
        direction, self.limit = self.limit.direction, None
        if self.boosting(direction):
            self.levels[direction] = 100
        if not self.on(self.setting, direction):
            self.levels[direction] = self.free(direction)
            self.alerts.append((self.now, 102, self.levels[direction]))

    def begin_setting(self):
        setting = self.setting
        setting.begun = True
        if self.on(self.limit, setting.direction) and self.now < self.limit.end:
            setting.level = min(setting.level, self.limit.level)
        self.revert(setting.direction)

    def end_setting(self):
        direction, self.setting = self.setting.direction, None
        self.revert(direction)

    def command_limit(self, span):
        if not 0 < span.end - span.start <= DAY:
            return False
        if self.limit and self.limit.begun:
            self.end_limit()
        self.limit = span
        if span.start <= self.now < span.end:
            self.enforce_limit()
        self.alerts.append((self.now, 101, self.levels[span.direction]))
        if span.end <= self.now:
            self.end_limit()
        return True

    def command_setting(self, span):
        barred = self.boosting(span.direction) or self.on(self.limit, span.direction)
        if barred or not 0 < span.end - span.start <= DAY:
            return False
        if self.setting:
            self.end_setting()
        self.setting = span
        if span.end <= self.now:
            self.end_setting()
        elif span.start <= self.now:
            self.begin_setting()
        return True

    def press_boost(self, minutes):
        self.boost = 60 * minutes
        self.revert(OUTPUT)

    def tick(self):
        self.now += 1
        if self.boost and not self.on(self.limit, OUTPUT):
            self.boost -= 1
            self.revert(OUTPUT)
        if self.setting and self.now == self.setting.end:
            self.end_setting()
        if self.setting and self.now == self.setting.start:
            self.begin_setting()
        if self.limit and self.now == self.limit.end:
            self.end_limit()
        if self.limit and self.now == self.limit.start:
            self.enforce_limit()
        for direction in (d for d in (OUTPUT, INPUT) if (self.now, d) in self.calendar):
            if self.on(self.limit, direction):
                self.enforce_limit()
            else:
                self.revert(direction)


@pytest.mark.parametrize("seed", range(25))
async def test_an_apc_agrees_with_a_second_by_second_model(home, seed):
    rng = random.Random(seed)

    def direction():
        return rng.choice([OUTPUT, OUTPUT, OUTPUT, INPUT])

    calendar = {
        (rng.randrange(0, 1200, 10), direction()): rng.randint(0, 100)
        for _ in range(rng.choice([0, 5, 30]))
    }
    model = Model(calendar)
    await set_calendar(home, *(entry(at, n, direction=d) for (at, d), n in calendar.items()))
    await give_boost(home, APC)
    for _ in range(50):
        start = model.now + rng.randrange(-60, 80, 10)
        length = rng.choice([0, 10, 30, 60, 60, 150, DAY + 1])
        span = Span(rng.randint(0, 100), start, start + length, direction())
        action = rng.choice([limit, limit, set_level, set_level, "boost", None, None, None])
        if action == "boost":
            await home.boost(minutes=(minutes := rng.choice([0, 1, 2])))
            model.press_boost(minutes)
        elif action:
            exchange = await action(
                home, span.level, span.start, span.end, direction=span.direction
            )
            accepted = (model.command_limit if action is limit else model.command_setting)(span)
            assert exchange.response.payload.endswith(b"\x00") == accepted
        for _ in range(rng.choice([1, 2, 5])):
            await home.advance(10)
            for _ in range(10):
                model.tick()
            facts = (await fact(home, "esme", "auxiliary"))[str(APC)]
            assert {OUTPUT: facts["output_level"], INPUT: facts["input_level"]} == model.levels
    assert limit_alerts(home) == model.alerts
    assert all(event["time"][18] == "0" for event in events(home, "auxiliary"))
