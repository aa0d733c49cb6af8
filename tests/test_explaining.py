"""Where a job's time goes, against a minute-by-minute simulation."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import floor_oracle as oracle
import gpu_sched as gs
from floor_cases import KINDS
from oracle import field
from route_cases import as_operations
from route_oracle import routes_of
from week_cases import small_weeks

PARTS = "release", "predecessors", "queue", "tool", "setup", "closed", "lag", "work"


def parts_by_minute(case, plan, job):
    """Each minute counts for its first cause. Queues, tools and setups are not told apart."""
    timed, parts, minute = oracle.times(case, plan), Counter(), 0
    ends = oracle.finishes(case, timed)
    ready = max((ends[a] for a, b in case.get("precedence", ()) if b == job), default=0)
    for step, machine in [one[1:] for one in plan if one[0] == job]:
        _, start, finish = timed[job, step]
        lag_end = minute + oracle.lag_before(case, job, step)
        for now in range(minute, finish):
            if now < field(case, "release", job, 0):
                parts["release"] += 1
            elif now < ready and now < start and step == 0:
                parts["predecessors"] += 1
            elif now < lag_end:
                parts["lag"] += 1
            elif not oracle.works(case, machine, now):
                parts["closed"] += 1
            else:
                parts["work" if now >= start else "waits"] += 1
        minute = finish
    return parts


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=40)
@given(data=st.data())
def test_the_parts_add_up_and_each_is_what_the_simulation_saw(kind, data):
    case, instance, plan, _ = data.draw(small_weeks(kind, new_count=0))
    timed = oracle.times(case, plan)
    for job, finish in enumerate(oracle.finishes(case, timed)):
        found, seen = (
            gs.explain(instance, as_operations(plan), job),
            parts_by_minute(case, plan, job),
        )
        parts = found.parts
        assert (tuple(parts), found.finish, sum(parts.values())) == (PARTS, finish, finish)
        assert min(parts.values()) >= 0
        assert all(parts[name] == seen[name] for name in ("release", "predecessors", "lag", "work"))
        assert parts["setup"] <= sum(timed[job, at][0] for at in range(len(routes_of(case)[job])))
        assert "tool" in case or not parts["tool"]
        # A job that may not pause also waits for a shift that is long enough.
        assert parts["closed"] == seen["closed"] or not oracle.may_pause(case, job)
        borders = [0, *(one.end for one in found.stretches)]
        assert ([one.begin for one in found.stretches], borders[-1]) == (borders[:-1], finish)


def test_each_wait_names_the_jobs_that_cause_it():
    shop = gs.Instance(
        routes=[[{"A": 4}], [{"B": 9}], [{"A": 2}, {"B": 1}]], due=[0, 0, 5], release=[0, 0, 1],
        tool=[None, "T", ["T", None]], lag=[[], [], [2]], setup=[[0, 0, 1], [0] * 3, [0] * 3],
        downtime={"A": [(11, 14)]}, machines=["A", "B"], names=["ahead", "holder", "own"],
    )  # fmt: skip
    plan = as_operations([(0, 0, 0), (1, 0, 1), (2, 0, 0), (2, 1, 1)])
    found = gs.explain(shop, plan, "own")
    assert (found.finish, found.late_by) == (18, 13)
    assert found.parts == dict(zip(PARTS, (1, 0, 3, 5, 1, 3, 2, 3), strict=True))
    waits = [(one.part, one.jobs, one.tool) for one in found.stretches if one.jobs]
    assert waits == [("queue", ["ahead"], None), ("tool", ["holder"], "T")]


@pytest.mark.parametrize("name", ["orders.csv", "presses.csv", "flow-shop.json", "workshop.json"])
def test_a_result_is_explained_as_its_schedule(data, name):
    instance = gs.read(data / name)
    result = gs.solve(instance, iterations=0, device="cpu")
    finishes = [gs.explain(instance, result, job).finish for job in instance.names]
    assert finishes == pytest.approx(result.schedule.finish)


def test_a_wait_by_choice_is_part_of_the_sum():
    shop, goal = gs.Instance([2, 3], [10, 20]), ("earliness-tardiness", "free")
    found = gs.explain(shop, [0, 1], 1, *goal)
    assert (found.finish, found.parts["queue"], found.parts["work"]) == (20, 17, 3)
