"""Instances that are large enough for prices, beams, and kicks that stand or fall one by one."""

import csv
import gc
import itertools

import numpy as np
import pytest

import gpu_sched as gs
import oracle
from cases import GOALS, seeded, seeded_case
from gpu_sched.encoding.problem import Problem
from gpu_sched.relaxation.settings import DUAL
from gpu_sched.search.chains import DeviceChains, Round
from gpu_sched.search.settings import STOPPING
from gpu_sched.support.bulk import no_garbage_collection
from gpu_sched.tracking import clock, incumbent


def family(goal, shop, *more):
    return pytest.param(goal, shop, *more, marks=pytest.mark.xdist_group(goal.split("-")[0]))


def busy_case(size, goal, shop, seed=0):
    """About half of the jobs must be late."""
    case = seeded_case(size, goal, shop, seed)
    return case | {"due": [due // 2 for due in case["due"]]}


@pytest.fixture
def offers(monkeypatch):
    """Every order that a solve takes for its best, with the cost that it believes."""
    seen, offer = [], incumbent.Incumbent.offer

    def note(self, order, cost, *steps):
        seen.append((list(order), cost))
        offer(self, order, cost, *steps)

    monkeypatch.setattr(incumbent.Incumbent, "offer", note)
    return seen


@pytest.mark.parametrize(
    ("goal", "shop", "most_gap"),
    [
        family("tardiness", "plain", 0.004),
        family("tardiness", "release", 0.005),
        family("tardiness", "flow", 0.03),
        family("tardiness", "flow+release", 0.04),
        family("tardiness", "setups", 0.1),
        family("squared", "plain", 0.002),
        family("late-jobs", "release", 0.05),
        family("early-tardy", "plain", 0.005),
        family("early-tardy-start", "plain", 0.005),
        family("early-tardy-free", "release", 0.015),
        family("piecewise", "plain", 0.01),
    ],
)
@pytest.mark.long
def test_a_few_iterations_end_near_the_bound(goal, shop, most_gap):
    instance = gs.Instance(**busy_case(1200, goal, shop))
    result = gs.solve(instance, device="cpu", chains=2, iterations=40, **GOALS[goal])
    assert 0 <= result.cost - result.bound <= most_gap * abs(result.cost)


@pytest.mark.parametrize(
    ("goal", "shop"),
    [
        family("tardiness", "plain"),
        family("tardiness", "plain+precedence"),
        family("tardiness", "release+precedence"),
        family("tardiness", "flow+release+precedence"),
        family("tardiness", "setups+release+precedence"),
        family("early-tardy-start", "plain"),
        family("early-tardy-free", "release+precedence"),
    ],
)
@pytest.mark.parametrize("spread", [1, 4], ids=["busy", "with gaps"])
def test_every_best_order_is_feasible_and_costs_what_the_search_says(goal, shop, spread, offers):
    case = seeded_case(270, goal, shop, seed=spread, top=12)
    case |= {name: [time * spread for time in case[name]] for name in {"due", "release"} & {*case}}
    case["due"][::5] = [0] * 54
    instance = gs.Instance(**case)
    gs.solve(instance, device="cpu", chains=2, iterations=500, **GOALS[goal])
    assert len(offers) > 2
    for order, cost in offers:
        assert oracle.is_feasible(case, order)
        assert gs.evaluate(instance, order, **GOALS[goal]).cost == cost


@pytest.mark.xdist_group("tardiness")
@pytest.mark.parametrize("shop", ["plain", "release", "flow", "plain+precedence"])
def test_threads_change_neither_order_nor_bound(shop):
    instance = gs.Instance(**busy_case(2500, "tardiness", shop))
    results = [
        gs.solve(instance, device="cpu", chains=3, iterations=25, threads=threads)
        for threads in (1, 3)
    ]
    assert len({(tuple(result.sequence), result.bound) for result in results}) == 1


@pytest.mark.xdist_group("tardiness")
@pytest.mark.parametrize(("shop", "most_readings"), [("release", 900), ("flow", 2700)])
def test_a_run_that_stops_among_the_prices_repeats(shop, most_readings, monkeypatch):
    instance, costs = gs.Instance(**busy_case(700, "tardiness", shop)), set()
    for readings in (20, 100, 300, most_readings * 2 // 3, most_readings):
        with monkeypatch.context() as patch:
            patch.setattr(clock, "work_clock", itertools.count(step=0.01).__next__)
            first = gs.solve(instance, device="cpu", time_limit=readings / 100)
        again = gs.solve(instance, device="cpu", chains=first.chains, iterations=first.iterations)
        assert again.sequence == first.sequence
        costs.add(first.cost)
    assert len(costs) >= 3


@pytest.mark.xdist_group("tardiness")
def test_a_sample_of_the_jobs_finds_good_prices(monkeypatch):
    monkeypatch.setattr(DUAL, "sample", 500)
    case = busy_case(3000, "tardiness", "plain")
    case["weight"][::2] = [9] * 1500  # a pattern that a sample of every sixth job would fall for
    result = gs.solve(gs.Instance(**case), device="cpu", iterations=20)
    assert result.cost - result.bound < 0.003 * result.cost


@pytest.mark.xdist_group("tardiness")
def test_precedence_shapes_the_first_order():
    """Each urgent job follows one that could wait. Repair alone would send both to the end."""
    size = 400
    weight, pairs = [0, 9, 1, 1] * size, [(job, job + 1) for job in range(0, 4 * size, 4)]
    instance = gs.Instance([2] * 4 * size, [0] * 4 * size, weight, precedence=pairs)
    best = sum(9 * 4 * (k + 1) for k in range(size)) + sum(range(4 * size + 2, 8 * size + 1, 2))
    assert gs.solve(instance, device="cpu", iterations=12).cost <= 1.001 * best


@pytest.mark.xdist_group("tardiness")
def test_prices_and_their_bound_can_be_turned_off():
    instance = gs.Instance(**busy_case(1500, "tardiness", "plain"))
    priced, unbounded, unpriced = (
        gs.solve(instance, device="cpu", iterations=5, params=params)
        for params in ({}, {"bound_share": 0}, {"prices": 0})
    )
    assert priced.sequence == unbounded.sequence
    assert unbounded.bound == unpriced.bound == 0 < priced.bound
    assert unpriced.cost > priced.cost


@pytest.mark.xdist_group("tardiness")
def test_a_better_start_is_kept_and_a_worse_one_is_left():
    instance = seeded(700, shop="release")
    good = gs.solve(instance, device="cpu", iterations=60)
    for start, most in ((good.sequence, good.cost), (good.sequence[::-1], 1.2 * good.cost)):
        assert gs.solve(instance, device="cpu", iterations=6, start_from=start).cost <= most


@pytest.mark.xdist_group("tardiness")
def test_with_no_options_it_stops_at_the_same_iteration(monkeypatch):
    instance = gs.Instance(**busy_case(2000, "tardiness", "plain"))
    monkeypatch.setattr(STOPPING, "longest_memory", 1e8)
    first, again = (gs.solve(instance, device="cpu", chains=2) for _ in range(2))
    assert (first.sequence, first.iterations) == (again.sequence, again.iterations)
    assert first.cost - first.bound < 0.003 * first.cost


@pytest.mark.xdist_group("tardiness")
@pytest.mark.long
def test_the_large_set_is_reached_and_bounded(benchmarks):
    with open(benchmarks / "large" / "reference.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["objective"] == "tardiness"]
    gaps = []
    for row in rows[::3]:
        instance = gs.read(benchmarks / "large" / f"{row['instance']}.json")
        result = gs.solve(instance, device="cpu", chains=2, iterations=120)
        assert result.bound <= int(row["value"])
        gaps.append(result.cost / int(row["value"]) - 1)
    assert np.max(gaps) < 0.005


@pytest.mark.xdist_group("tardiness")
@pytest.mark.parametrize("shop", ["plain", "flow"])
def test_a_solve_frees_its_arrays_without_the_collector(shop):
    instance = gs.Instance(**busy_case(300, "tardiness", shop))
    gs.solve(instance, device="cpu", iterations=3)
    gc.collect()

    def alive():
        kinds = Problem, Round, DeviceChains
        return {id(one): one for one in gc.get_objects() if issubclass(type(one), kinds)}

    with no_garbage_collection():
        before = alive()
        gs.solve(instance, device="cpu", iterations=3)
        assert alive().keys() == before.keys()
