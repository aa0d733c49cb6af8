"""Curves, rolling windows and the energy bound of parallel machines, against plain formulas."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import queue_oracle as oracle
from cases import encode
from curve_steps import cooling_of, outcome, refined
from gpu_sched.devices import open_device
from gpu_sched.model.goal import Goal
from gpu_sched.relaxation.dual_bound import settle
from gpu_sched.shops.parallel import energy, loads
from gpu_sched.shops.parallel.curves.assignments import Curves
from gpu_sched.shops.parallel.curves.secants import Secants
from gpu_sched.shops.parallel.relaxation import price_curves_by_kind
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels.parallel.fractional_assignment import LOAD_BITS
from queue_cases import seeded, seeded_case

pytestmark = pytest.mark.xdist_group("queues")
SHOPS = st.sampled_from(["", "available", "barred+release", "unrelated+barred+release+available"])
SEEDS = st.integers(0, 10**6)


def random_curves(cooling, seed):
    """In whole costs for a moment. Also returns each machine's price at every moment."""
    draw, bits, kinds = np.random.default_rng(seed), seed % 4, cooling.assignment.problem.work.kind
    price = draw.integers(0, 4, (kinds.max() + 1, (cooling.assignment.end >> bits) + 2))
    return Curves(price << cooling.cost_bits, bits), price.repeat(1 << bits, axis=1)[kinds]


def stays(case, job, price, last):
    """Each machine, start and finish, with the cost and the dual cost."""
    for machine, own in enumerate(price):
        length = case["duration"][job]
        length = length[machine] if isinstance(length, list) else length
        soonest = case.get("release", [0] * (job + 1))[job]
        for start in range(soonest, 0 if length is None else last - length + 1):
            cost = case["weight"][job] * max(0, start + length - case["due"][job])
            yield machine, start, start + length, cost + own[start : start + length].sum()


@pytest.mark.long
@settings(max_examples=40)
@given(shop=SHOPS, seed=SEEDS)
def test_any_curves_give_the_lagrangian_bound(shop, seed):
    case = seeded_case(5, 2, shop=shop, seed=seed, top=12)
    case["due"] = [due // 4 for due in case["due"]]
    with open_device("cpu") as device:
        cooling, demand = cooling_of(case, device)
        curves, price = random_curves(cooling, seed)
        bound, _ = outcome(
            settle(
                demand,
                price_curves_by_kind(demand.machine.problem, demand, curves.edges, curves.price),
                np.zeros(5, int),
            )
        )
    last, free = demand.machine.horizon, case.get("available", [0, 0])
    paid = sum(min(stay[-1] for stay in stays(case, job, price, last)) for job in range(5))
    income = sum(own[since:last].sum() for own, since in zip(price, free, strict=True))
    assert max(0, paid - income) <= bound <= oracle.optimum(case, {})
    assert "available" in shop or bound == max(0, paid - income)


@settings(max_examples=20)
@given(shop=st.sampled_from(["", "unrelated+barred+release"]), seed=SEEDS)
def test_jobs_book_starts_by_what_they_would_pay(shop, seed):
    case, seed = seeded_case(6, 3, shop=shop, seed=seed, top=12), seed & -4
    with open_device("cpu") as device:
        cooling, _ = cooling_of(case, device)
        curves, price = random_curves(cooling, seed)
        assigned, paid = outcome(cooling.assignment.loads(curves, cooling.cost_bits + 2))
    price = price[cooling.assignment.problem.work.first_of_kind]
    expected, least = np.zeros(price.shape), 0
    for job in range(6):
        own = list(stays(case, job, price, cooling.assignment.end))
        payments = np.array([stay[-1] for stay in own])
        shares, least = 0.5 ** ((payments - payments.min()) / 4), least + payments.min()
        for (kind, start, finish, _), share in zip(own, shares / shares.sum(), strict=True):
            expected[kind, start:finish] += share
    assert paid == least << cooling.cost_bits
    np.testing.assert_allclose(assigned / 2**LOAD_BITS, expected, rtol=0.07, atol=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_coarse_cells_hold_all_the_work(seed):
    case = seeded_case(20, 3, shop="available", seed=seed)
    with open_device("cpu") as device:
        cooling, _ = cooling_of(case, device)
        curves, price = random_curves(cooling, seed)
        assigned, _ = outcome(cooling.assignment.loads(curves, cooling.cost_bits + 3))
    unit = 2.0 ** (curves.cell_bits - LOAD_BITS)
    assert assigned.sum() * unit == pytest.approx(sum(case["duration"]), rel=1e-3)
    room = cooling.assignment.room(curves).sum() * unit
    assert room == price.size - sum(case["available"])


@pytest.mark.parametrize("scale", [1, 2**25])
def test_secants_find_the_top_of_a_parabola(scale):
    draw = np.random.default_rng(0)
    stiffness, top = draw.integers(1, 30, (2, 40)), draw.integers(0, 10**6, (2, 40))
    secants, price = Secants(np.array([1, 3]), 40, 64), np.zeros_like(top)
    for _ in range(60):
        excess = stiffness * (top - price // scale)
        step = secants.direction(excess, excess == excess, 1000 * scale).times(1)
        price += step
        secants.note(step, excess - stiffness * (top - price // scale))
    assert np.abs(price // scale - top).max() < 100


@settings(max_examples=30)
@given(shop=SHOPS, more=st.sampled_from(["", "+setups", "+own family setups"]), seed=SEEDS)
def test_a_window_that_holds_all_jobs_ends_where_no_job_should_move(shop, more, seed):
    case, goal = seeded_case(5, 2, shop=shop + more, seed=seed, top=12), {"setup_weight": 1}
    _, plans = refined(case, "cpu", effort=3000, goal=goal)
    assert all(oracle.is_feasible(case, plan) for plan in plans)
    assert all(sorted(plan[0] + plan[1]) == list(range(5)) for plan in plans)
    plan = plans[-1]
    # The jobs that start first are fixed while the others still move.
    for one, other in (0, 1), (1, 0):
        moved = [[], []]
        moved[one], moved[other] = plan[one][:-1], plan[other] + plan[one][-1:]
        if len(plan[one]) > 2 and oracle.is_feasible(case, moved):
            assert oracle.cost(case, goal, plan) <= oracle.cost(case, goal, moved)


def test_a_queue_longer_than_a_window_can_hold():
    case = seeded_case(150, 3, shop="barred")
    case["duration"] = [[job % 7 + 1, None, None if job % 9 else 3] for job in range(150)]
    for plan in refined(case, "cpu", effort=20)[1]:
        assert oracle.is_feasible(case, plan)
        assert sorted(job for queue in plan for job in queue) == list(range(150))


def urgent_jobs_need_one_machine():
    case = seeded_case(900, 4)
    soon = sorted(case["due"])[450]
    duration = [
        [time, None, None, 2 * time] if due < soon else [None, time, time, time]
        for time, due in zip(case["duration"], case["due"], strict=True)
    ]
    return gs.Instance(**case | {"duration": duration, "due": [due // 2 for due in case["due"]]})


def some_have_deadlines():
    instance, pick = seeded(900, 6), random.Random(0).randint
    end = int(instance.duration.sum()) // 6
    deadline = [None if job % 5 else pick(200, end) for job in range(900)]
    return instance.replace(due=instance.due // 2, deadline=deadline)


@pytest.mark.parametrize(
    ("make", "gap"),
    [
        (urgent_jobs_need_one_machine, 0.01),
        (lambda: seeded(900, 6, shop="unrelated").replace(due=[100] * 900), 0.01),
        pytest.param(some_have_deadlines, 0.01, marks=pytest.mark.long),
    ],
    ids=["kinds", "short jobs", "deadlines"],
)
def test_the_gap_closes_where_pooled_time_misleads(make, gap):
    options = {"iterations": 40, "chains": 2, "params": {"prices": 1}, "device": "cpu"}
    result = gs.solve(make(), **options)
    assert 0 <= result.gap < gap
    assert gs.solve(make(), threads=1, **options).sequences == result.sequences


def least_lateness(head, length, due, machines):
    """Some order of the jobs, each given to the first free machine, is a best plan."""

    def lateness(order):
        clocks, late = [0] * machines, []
        for job in order:
            first = clocks.index(min(clocks))
            clocks[first] = max(clocks[first], head[job]) + length[job]
            late.append(clocks[first] - due[job])
        return max(late)

    return min(map(lateness, itertools.permutations(range(len(due)))))


@settings(max_examples=150)
@given(seed=SEEDS, machines=st.integers(1, 3))
@example(seed=0, machines=1)  # one job is forced through the whole of a short stretch
def test_energy_never_bounds_above_the_least_lateness(seed, machines):
    case = seeded_case(6, machines, shop="release", seed=seed, top=9)
    jobs = [case[name] for name in ("release", "duration", "due")]
    head, length, due = map(np.array, jobs)
    *_, (bound, _) = energy.raised(int((head + length - due).max()), head, length, -due, machines)
    assert bound <= least_lateness(*jobs, machines)


def test_energy_sees_a_rush_in_the_middle_of_the_plan():
    """Twelve jobs of 10 arrive at 500 and are due at 520, on three machines."""

    def bounded(instance):
        problem, best = encode(instance, Goal("max-lateness")), Incumbent()
        best.ceiling = problem.ceiling
        outcome(loads.prove(problem, best))
        return "infeasible" if best.is_hopeless else problem.to_user(best.bound)

    release, due = [*range(0, 1000, 20), *[500] * 12], [*range(200, 1200, 20), *[520] * 12]
    instance = gs.Instance([10] * 62, due, release=release, machines=3)
    assert bounded(instance) == 20
    assert bounded(instance.replace(deadline=[None] * 50 + [540] * 12)) == 20
    assert bounded(instance.replace(deadline=[None] * 50 + [539] * 12)) == "infeasible"
