"""An account's sums at their edges, by the Prepayment section of the assumptions page."""

from copy import copy
from itertools import product

import pytest

from smetsim import gbcs as g
from smetsim_devices.metering.account import Account
from smetsim_devices.metering.rating import FINE, fine

INT32 = 2_147_483_647


def prepaid(threshold=0, limit=0, offered_below=0, low=0, cap=10**6, suspends=False, **fields):
    mode = g.PaymentMode(prepayment=True, threshold=threshold, suspend_debt_emergency=suspends)
    settings = g.PrepaySettings(
        emergency_limit=limit, emergency_threshold=offered_below, low_credit=low, debt_cap=cap
    )
    return Account(mode=mode, settings=settings, **fields)


def conditions(account):
    exhausted = account.emergency_active and not account.cushion
    return account.low, account.emergency_available, exhausted, account.out_of_credit


@pytest.mark.parametrize(
    ("amount", "payment_debt", "accumulated", "balance", "owed"),
    [
        (10, 39, 21, 50, 70),  # 1 to the payment debt, and 9 to the accumulated debt
        (50, 35, 0, 65, 70),  # 5, 30, and 15 of the shortfall
        (100, 30, 0, 100, 60),  # 10, 30, all 50 of the shortfall, and 10 of the emergency credit
        (166, 24, 0, 100, 0),  # 16, 30, 50 and all 70
        (200, 20, 0, 130, 0),  # 20, 30, 50, 70, and 30 to spend
        (900, 0, 0, 810, 0),  # all 40, 30, 50, 70, and 710 to spend
    ],
)
def test_a_top_up_pays_each_debt_in_its_turn(amount, payment_debt, accumulated, balance, owed):
    debts = {"payment_debt": 40, "accumulated": 30, "balance": 50, "owed": 70}
    terms = g.ManageDebt(per_payment=1_000)
    account = prepaid(100, limit=70, emergency_active=True, terms=terms, **debts)
    assert account.top_up(amount, week=0) == 40 - payment_debt
    left = account.payment_debt, account.accumulated, account.balance, account.owed
    assert left == (payment_debt, accumulated, balance, owed)
    assert account.emergency_active == bool(owed)


@pytest.mark.parametrize(("amount", "active"), [(1, True), (29, True), (30, False), (31, False)])
def test_unused_emergency_credit_lasts_until_the_shortfall_is_made_up(amount, active):
    account = prepaid(100, limit=70, balance=70, emergency_active=True)
    account.adjust(amount)
    assert (account.balance, account.emergency_active) == (70 + amount, active)


@pytest.mark.parametrize(
    ("amount", "accumulated", "balance"), [(-5, 9, 15), (0, 9, 20), (1, 8, 20)]
)
def test_only_an_adjustment_upwards_pays_a_debt(amount, accumulated, balance):
    account = prepaid(limit=70, balance=20, accumulated=9, emergency_active=True)
    account.adjust(amount)
    assert (account.accumulated, account.balance) == (accumulated, balance)
    assert account.emergency_active == (amount <= 0)


def test_an_adjustment_in_credit_mode_pays_no_debt():
    account = Account(accumulated=9, owed=7)
    account.adjust(20)
    assert (account.balance, account.accumulated, account.owed) == (20, 9, 7)


def test_the_weekly_cap_starts_again_only_in_a_later_week():
    account = prepaid(cap=25, payment_debt=900, terms=g.ManageDebt(per_payment=10_000))
    weeks = (1_300, 1_300, 1_300, 1_300, 1_299, 1_301, 1_301, 1_301)
    assert [account.top_up(10, week) for week in weeks] == [10, 10, 5, 0, 0, 10, 10, 5]
    account.settings = g.PrepaySettings(debt_cap=20)
    assert account.top_up(10, 1_301) == 0


@pytest.mark.parametrize(("balance", "holds"), [(499, True), (500, False), (501, False)])
def test_each_condition_begins_strictly_below_its_threshold(balance, holds):
    account = prepaid(500, limit=1, offered_below=500, low=500, balance=balance)
    assert (account.low, account.emergency_available, account.out_of_credit) == (holds,) * 3
    account.mode = g.PaymentMode(threshold=500)
    assert (account.low, account.emergency_available, account.out_of_credit) == (False,) * 3


@pytest.mark.parametrize(("owed", "left"), [(0, 70), (69, 1), (70, 0), (75, 0)])
def test_emergency_credit_is_its_limit_less_what_is_owed(owed, left):
    account = prepaid(limit=70, offered_below=10, low=4, balance=3, owed=owed)
    assert (account.balances("GBP").emergency, account.emergency_available) == (left, left > 0)
    assert account.low
    account.emergency_active = True
    assert (account.low, account.emergency_available) == (left == 0, False)


def test_the_headroom_is_the_charge_that_next_changes_a_condition():
    for threshold, balance, offered_below, low, owed, active in product(
        (-3, 0, 5), (-4, 0, 5, 6, 13), (-9, 2, 6), (-9, 3, 11), (0, 5, 6), (False, True)
    ):
        account = prepaid(threshold, 6, offered_below, low, balance=balance, owed=owed)
        account.emergency_active, changes = active, []
        for charge in range(1, 30):
            after = copy(account)
            after.charge(charge * FINE)
            if conditions(after) != conditions(account):
                changes.append(charge)
        if changes:
            assert 0 < account.headroom() <= changes[0], account
        if not active and account.emergency_balance:
            assert account.headroom() == min(changes, default=None), account


@pytest.mark.parametrize(
    ("charge", "for_time", "after"),
    [
        (20, False, (100, 10, 3)),
        (21, False, (100, 11, 3)),
        (95, False, (85, 70, 3)),  # 20 from the balance, the 60 left to borrow, and 15 short
        (19, True, (101, 10, 3)),
        (21, True, (100, 10, 4)),
        (95, True, (100, 10, 78)),
    ],
)
def test_a_charge_takes_the_balance_to_its_threshold_before_it_borrows(charge, for_time, after):
    account = prepaid(100, 70, suspends=True, balance=120, owed=10, accumulated=3)
    account.emergency_active = True
    assert account.charge(charge * FINE, for_time=for_time) == charge
    assert (account.balance, account.owed, account.accumulated) == after


def test_below_the_threshold_all_of_a_charge_is_borrowed():
    account = prepaid(100, 70, suspends=True, balance=90, emergency_active=True)
    account.charge(7 * FINE)
    assert (account.balance, account.owed, account.accumulated) == (90, 7, 0)


def test_a_part_of_a_millipenny_waits_for_the_rest():
    account = Account()
    assert [account.charge(cost) for cost in (FINE - 1, 1, FINE // 2, 2 * FINE)] == [0, 1, 0, 2]
    assert (account.balance, account.carried) == (-3, FINE // 2)


@pytest.mark.parametrize(("owed", "after"), [(50, (42, 30)), (5, (57, 0))])
def test_a_refund_gives_back_emergency_credit_that_is_still_owed(owed, after):
    account = prepaid(limit=70, balance=12, owed=owed, carried=1, due=4)
    account.refund(50, borrowed=20, carried=9)
    assert (account.balance, account.owed, account.carried, account.due) == (*after, 9, 4)


@pytest.mark.parametrize(("due", "after"), [(None, (None, 62)), (80, (30, 12))])
def test_a_refund_in_credit_mode_goes_where_the_charge_went(due, after):
    account = Account(due=due, balance=12)
    account.refund(50, borrowed=0, carried=0)
    assert (account.due, account.balance) == after


def test_a_time_debt_is_paid_off_once_and_is_never_overpaid():
    terms = g.ManageDebt(rates=(g.DebtRate(), g.DebtRate(3, scale=-4)))  # 30 millipence
    account = prepaid(balance=100, time_debts=(8, 61), terms=terms)
    assert [account.recover(1) for _ in range(4)] == [False, False, True, False]
    assert (account.recover(0), account.time_debts, account.balance) == (False, (8, 0), 39)


def test_a_time_debt_accumulates_while_emergency_credit_suspends_it():
    terms = g.ManageDebt(rates=(g.DebtRate(30),) * 2)
    account = prepaid(limit=70, suspends=True, time_debts=(90, 0), terms=terms)
    account.emergency_active = True
    account.recover(0)
    assert (account.accumulated, account.owed, account.time_debts) == (30, 0, (60, 0))


def test_debts_are_added_to_and_stop_at_nothing():
    account = Account(time_debts=(6, 7), payment_debt=12)
    account.add_debts((3, -9), 5)
    assert (account.time_debts, account.payment_debt) == ((9, 0), 17)
    account.add_debts((INT32, 0), -18)
    assert (account.time_debts, account.payment_debt) == ((INT32, 0), 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_balance_stops_at_the_ends_of_32_bits(sign):
    account = Account(balance=sign * (INT32 - 2))
    account.adjust(sign * 5)
    assert account.balance == sign * INT32


def test_an_amount_due_is_not_adjusted_below_nothing():
    account = Account(due=6)
    account.adjust_due(-7)
    assert account.due == 0


def test_a_reset_clears_the_balances_and_keeps_the_debts():
    debts = {"time_debts": (1, 2), "payment_debt": 3}
    account = prepaid(limit=70, balance=5, owed=6, accumulated=7, emergency_active=True, **debts)
    account.reset()
    assert account.balances("EUR") == g.Balances(0, 70, 0, (1, 2), 3, "EUR")
    assert not account.emergency_active


@pytest.mark.parametrize(
    ("scale", "millionths"), [(0, 10**11), (-4, 10**7), (-5, 10**6), (-6, 10**5), (-11, 1)]
)
def test_a_scale_is_a_power_of_ten_of_a_pound(scale, millionths):
    """A pound is 10^5 millipence, and so 10^11 millionths of one."""
    assert fine(12_347, scale) * 10**6 == 12_347 * millionths * FINE


def test_with_no_shortfall_all_of_a_credit_repays_emergency_credit():
    account = prepaid(100, limit=70, balance=103, owed=30, emergency_active=True)
    account.adjust(12)
    assert (account.balance, account.owed) == (103, 18)
