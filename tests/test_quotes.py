"""Quotes for a new order, against brute force and a minute-by-minute simulation."""

import math
from statistics import NormalDist

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import floor_oracle as oracle
import gpu_sched as gs
from floor_cases import ALL_RULES, KINDS
from gpu_sched.planning import quoting
from test_replanning import frozen_work, stays_ahead
from week_cases import OTHERS, queues, seeded_week, small_weeks

pytestmark = pytest.mark.xdist_group("floor")


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(quoting, "_SEARCH_NANOSECONDS", 10_000_000)


def outcome(week, plan):
    """The new job's finish, and who is then later than both their due date and their plan."""
    (new,), case = week.new, week.case
    planned, ends = (oracle.finishes(case, oracle.times(case, one)) for one in (week.plan, plan))
    limits = map(max, case["due"], planned)
    harmed = {job for job, limit in enumerate(limits) if job != new and ends[job] > limit}
    return ends[new], {week.instance.names[job] for job in harmed}


def checked_quote(week, freeze=None):
    found = gs.quote(week.instance, week.earlier, *week.new, freeze=freeze, device="cpu")
    safe, rush = ([one[:3] for one in plan] for plan in (found.safe_plan, found.rush_plan))
    assert outcome(week, safe) == (found.safe, set())
    assert outcome(week, rush) == (found.rush, {one.job for one in found.who_pays})
    assert (found.rush < found.safe) == bool(found.who_pays)
    assert all(stays_ahead(frozen_work(week, freeze or 0), plan) for plan in (safe, rush))
    return found


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(data=st.data())
def test_a_safe_quote_harms_no_other_order_and_none_is_earlier(kind, data):
    week = data.draw(small_weeks(kind))
    assume(week.new)
    found, outcomes = checked_quote(week), [outcome(week, plan) for plan in week.every_plan()]
    assert found.safe == min(finish for finish, harmed in outcomes if not harmed)
    assert found.rush == min(finish for finish, _ in outcomes)


@pytest.mark.parametrize("freeze", [None, 40])
@pytest.mark.parametrize("rules", ["", "downtime+unbroken+pools+lags+closed"])
@pytest.mark.parametrize("kind", KINDS)
def test_quotes_in_larger_shops_hold_and_beat_the_end_of_the_queue(kind, rules, freeze):
    week = seeded_week(25, kind, rules, OTHERS[-1], new_count=1)
    assert checked_quote(week, freeze).rush < outcome(week, week.plan)[0]


def test_a_rush_keeps_hard_deadlines_and_names_who_pays():
    shop = gs.Instance([4, 4, 4, 3], [4, 8, 20, 0], deadline=[4, None, None, None], names=[*"abcn"])
    found = gs.quote(shop, ["a", "b", "c"], "n", device="cpu")
    assert (found.safe, found.rush, found.safe_95) == (11, 7, None)
    assert found.who_pays == [("b", 8, 11, 8, 3, 0)]
    assert gs.quote(shop.replace(deadline=[4, None, None, 5]), [0, 1, 2], "n").rush is None


def test_the_date_that_holds_in_95_percent_is_that_of_the_sum_of_the_durations():
    shop = gs.Instance([40, 30, 50, 20], [40, 70, 500, 0])
    found = gs.quote(shop, [0, 1, 2], 3, duration_cv=0.1, device="cpu")
    for finish, at_95, durations in (
        (found.safe, found.safe_95, (40, 30, 20)),
        (found.rush, found.rush_95, (20,)),
    ):
        deviation = 0.1 * math.hypot(*durations)
        assert finish == sum(durations)
        assert at_95 == pytest.approx(
            NormalDist(finish, deviation).inv_cdf(0.95), abs=deviation / 5
        )


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=5)
@given(data=st.data())
def test_quotes_hold_up_no_fixed_work(kind, data):
    week = data.draw(small_weeks(kind, rules=[ALL_RULES, "fixed"]))
    assume(week.new and all(one[:3] in week.old for one in week.case["fixed"]))
    assume(oracle.is_allowed(week.case, oracle.times(week.case, week.plan)))
    assume(all(queues(week.plan)[one.machine][0] == one[:2] for one in week.instance.running))
    found = checked_quote(week)
    for plan in (found.safe_plan, found.rush_plan):
        assert oracle.is_allowed(week.case, oracle.times(week.case, [one[:3] for one in plan]))
