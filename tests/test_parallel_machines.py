"""Parallel machines against brute force: costs, searches, bounds and proofs."""

import dataclasses
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import queue_oracle as oracle
from cases import GOALS, IS_THOROUGH, encode
from gpu_sched import limits
from gpu_sched.devices.cpu import call_on_host
from gpu_sched.exact.r_algorithm import new_climb
from gpu_sched.model.goal import Goal
from gpu_sched.model.orders import queues_of
from gpu_sched.search.budget import WorkBudget
from gpu_sched.shops.parallel import parts, paths, tree
from gpu_sched.shops.parallel.configs import queue_config
from gpu_sched.shops.parallel.list_scheduling import first_plan
from gpu_sched.tracking.clock import Clock
from gpu_sched.tracking.effort import Effort
from gpu_sched.tracking.incumbent import Incumbent
from gpu_sched_kernels import layout
from gpu_sched_kernels.parallel.paths import Paths, climb_paths
from proving import by_goal
from queue_cases import seeded, seeded_case, small_cases

usual = pytest.mark.xdist_group("queues")
SEARCH_ALONE = {"device": "cpu", "threads": 1, "params": {"bound_share": 0}}


def goals(*quick, long=()):
    """Each objective needs builds of its own, so by default a few stand for the rest."""
    slow = [goal for goal in (GOALS if IS_THOROUGH else long) if goal not in quick]
    marked = [pytest.param(goal, marks=usual) for goal in quick]
    return pytest.mark.parametrize("goal", [*marked, *by_goal(*slow, long=True)])


@st.composite
def problems(draw, goal, shop="", most=5):
    case = draw(small_cases(goal, shop, most))
    return case, GOALS[goal] | {"setup_weight": draw(st.sampled_from([0, 0, 2, 0.5]))}


def in_multiples(case, factor):
    """Of the times that take or hold up a machine. Due dates and setups then fall between."""

    def times(value):
        return list(map(times, value)) if isinstance(value, list) else value and value * factor

    return case | {
        name: times(case[name]) for name in {"duration", "release", "available"} & {*case}
    }


def check_plan(case, goal, result):
    assert oracle.is_feasible(case, result.sequences)
    assert result.cost == pytest.approx(float(oracle.cost(case, goal, result.sequences)), abs=1e-6)
    assert sorted(result.sequence) == list(range(len(case["duration"])))
    assert (np.diff(result.schedule.start[result.sequence]) >= 0).all()
    for machine, queue in enumerate(result.sequences):
        assert (result.schedule.machine[queue] == machine).all()


def check_best(case, goal, result):
    if (best := oracle.optimum(case, goal)) is None:
        assert (result.cost, result.sequences) == (None, [])
        assert not oracle.is_feasible(case, result.details["nearest_sequences"])
        return
    check_plan(case, goal, result)
    assert result.cost == pytest.approx(float(best), abs=1e-6)
    assert result.bound is None or result.bound <= best + 1e-9


def proved_from_a_first_plan(case, goal, prover):
    """With no help from a search, so the prover must find the optimum as well as prove it."""
    instance, goal = gs.Instance(**case), Goal(**goal)
    problem, best, order = encode(instance, goal), Incumbent(), first_plan(instance, goal)
    plan = [list((order % 2**17)[order >> 17 == own]) for own in range(instance.machines)]
    first = gs.evaluate(instance, plan, **dataclasses.asdict(goal))
    best.offer(order, problem.to_integer(first.cost) + 1)
    bounds = []
    best.on_bound = lambda: bounds.append(best.bound)
    WorkBudget(prover(problem, best), Clock(threading.Event()), best).grant(np.inf)
    assert best.is_proved
    assert max(bounds) <= best.cost
    return problem.to_user(best.cost)


@pytest.mark.parametrize("goal", GOALS)
@settings(max_examples=40)
@given(data=st.data())
def test_cost_and_times_equal_the_oracle(goal, data):
    case, goal = data.draw(problems(goal, data.draw(st.sampled_from(["", "tight deadlines"]))))
    plan, instance = data.draw(st.sampled_from(list(oracle.plans(case)))), gs.Instance(**case)
    if (ends := oracle.finishes(case, plan)) is None:
        with pytest.raises(gs.InputError, match=r"cannot run it|breaks precedence"):
            gs.evaluate(instance, plan, **goal)
        return
    schedule = gs.evaluate(instance, plan, **goal)
    assert schedule.cost == pytest.approx(float(oracle.cost(case, goal, plan)), abs=1e-9)
    assert schedule.keeps_deadlines == oracle.is_feasible(case, plan)
    assert "idle" in goal or schedule.finish.tolist() == [ends[job] for job in sorted(ends)]


@goals("tardiness", "tardiness-completion", "greatest-makespan", "greatest-lateness", long=GOALS)
@settings(max_examples=30)
@given(data=st.data())
def test_the_tree_finds_and_proves_the_optimum(goal, data):
    case, goal = data.draw(problems(goal).filter(lambda one: gs.Instance(**one[0]).is_parallel))
    found = proved_from_a_first_plan(case, goal, lambda *on: tree.prove(*on, Effort(), 1 << 24))
    assert found == pytest.approx(float(oracle.optimum(case, goal)), abs=1e-5)


@goals("tardiness", long=["early-tardy", "early-tardy-free", "late-jobs", "piecewise"])
@settings(max_examples=40)
@given(data=st.data())
def test_the_relaxation_cuts_off_no_optimum(goal, data):
    case, goal = data.draw(problems(goal).filter(lambda one: gs.Instance(**one[0]).is_parallel))
    cells, grain = data.draw(st.sampled_from([10_000, 12])), data.draw(st.sampled_from([1, 3]))
    case = in_multiples(case, grain)

    def prover(problem, best):
        relaxed = (yield from paths.relax(problem, best)) if paths.applies_to(problem) else None
        yield from tree.prove_with(relaxed, problem, best, Effort(), 1 << 24)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paths, "_MOST_CELLS", cells)
        patch.setattr(paths, "_LEAST_CELLS_PER_JOB", 0)
        found = proved_from_a_first_plan(case, goal, prover)
    assert found == pytest.approx(float(oracle.optimum(case, goal)), abs=1e-5)


def bound_by_paths(instance):
    problem, best, order = encode(instance, Goal()), Incumbent(), first_plan(instance, Goal())
    best.offer(
        order, problem.to_integer(gs.evaluate(instance, queues_of(order, instance.machines)).cost)
    )
    assert paths.applies_to(problem)
    WorkBudget(paths.relax(problem, best), Clock(threading.Event()), best).grant(np.inf)
    return problem.to_user(best.bound)


@usual
def test_the_relaxation_is_as_strong_in_seconds_as_in_hours():
    hours = seeded(60, 6, shop="barred", top=8)
    hours = hours.replace(due=hours.due * 2 // 3)
    seconds = hours.replace(duration=hours.duration * 3600, due=hours.due * 3600)
    assert bound_by_paths(seconds) == pytest.approx(3600 * bound_by_paths(hours), rel=0.01)


@usual
@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), may_wait=st.booleans())
def test_a_path_is_the_cheapest_with_no_job_twice_in_a_row(seed, may_wait):
    draw, cells = np.random.default_rng(seed).integers, 8
    length, reward, costs = draw(1, 4, 3), draw(0, 12, 3), draw(0, 9, (cells, 3))

    def walks(cell, last):
        """The value and the jobs of each."""
        yield 0, []
        for start in range(cell, cells if may_wait else min(cells, cell + 1)):
            for job in {0, 1, 2} - {last}:
                for value, jobs in walks(start + length[job], job):
                    yield costs[start, job] - reward[job] + value, [job, *jobs]

    zero, rests = np.zeros(1, np.int64), np.zeros((3, 1, 2 * cells + 1), np.int64)
    choices = costs, np.arange(3), length, 0 * length, np.array([0, 3])
    found, climb = (
        Paths(*choices, reward, zero, zero, may_wait, *rests),
        new_climb(reward, 0, 1, 99),
    )
    call_on_host(climb_paths, found, climb, 0)
    least = min(walks(0, None))[0]
    assert found.rest[0, 0] == least
    assert sorted(np.arange(3).repeat(climb.uses)) in [
        sorted(jobs) for value, jobs in walks(0, None) if value == least
    ]


@goals("tardiness", long=["greatest-makespan", "greatest-lateness", "early-tardy-free"])
@settings(max_examples=40)
@given(data=st.data())
def test_the_search_alone_finds_the_optimum(goal, data):
    case, goal = data.draw(problems(goal).filter(lambda one: gs.Instance(**one[0]).is_parallel))
    result = gs.solve(gs.Instance(**case), iterations=400, **goal, **SEARCH_ALONE)
    check_best(case, goal, result)


@goals(long=["tardiness"])
@settings(max_examples=40)
@given(data=st.data())
def test_deadlines_are_kept_or_proved_impossible(goal, data):
    drawn = problems(goal, "separate+tight deadlines")
    case, goal = data.draw(drawn.filter(lambda one: gs.Instance(**one[0]).is_parallel))
    result = gs.solve(gs.Instance(**case), device="cpu", **goal)
    check_best(case, goal, result)
    assert result.status == ("infeasible" if result.cost is None else "optimal")


@goals("tardiness", "tardiness-completion", "greatest-makespan", "greatest-lateness")
@pytest.mark.parametrize("shop", ["", "unrelated+barred+own setups+release+available"])
def test_six_jobs_on_two_machines_need_no_options(goal, shop):
    case = seeded_case(6, 2, goal, shop, top=9)
    result = gs.solve(gs.Instance(**case), **GOALS[goal])
    check_best(case, GOALS[goal], result)
    assert result.status == "optimal"


@goals("tardiness")
@settings(max_examples=25)
@given(data=st.data())
def test_prices_never_bound_above_the_optimum(goal, data):
    shop = data.draw(st.sampled_from(["", "unrelated+barred", "setups+release", "available"]))
    case = seeded_case(5, 2, goal, shop, seed=data.draw(st.integers(0, 10**6)), top=12)
    case["due"] = [due // 2 for due in case["due"]]
    result = gs.solve(gs.Instance(**case), iterations=1, params={"prices": 1}, **GOALS[goal])
    assert result.bound is None or result.bound <= oracle.optimum(case, GOALS[goal]) + 1e-9


@usual
@pytest.mark.parametrize(
    ("shop", "gap"), [("", 0.01), ("available", 0.01), ("barred", 0.02), ("unrelated", 0.06)]
)
def test_prices_leave_a_small_gap_on_many_jobs(shop, gap):
    instance = seeded(1500, 5, shop=shop)
    instance = instance.replace(due=instance.due // (8 if shop == "unrelated" else 2))
    result = gs.solve(instance, iterations=40, device="cpu")
    assert 0 < result.gap < gap


@usual
@pytest.mark.parametrize(
    "shop", ["", "unrelated+barred+release+available", "family setups+own", "setups+precedence"]
)
def test_the_search_knows_its_true_cost_and_repeats(shop):
    case, options = seeded_case(70, 4, shop=shop), {"chains": 4, "iterations": 30, "seed": 2}
    options |= {"device": "cpu", "params": {"bound_share": 0, "meet_every": 5}}
    seen = []
    one = gs.solve(gs.Instance(**case), threads=1, on_progress=seen.append, **options)
    check_plan(case, {}, one)
    assert seen[-1].cost == one.cost < one.history[0].cost
    assert gs.solve(gs.Instance(**case), threads=3, **options).sequences == one.sequences


@usual
def test_among_very_many_machines_a_turn_tries_only_some():
    case, seen = seeded_case(2000, 140, shop="unrelated+barred"), []
    instance = gs.Instance(**(case := case | {"due": [due // 16 for due in case["due"]]}))
    settings = queue_config(encode(instance, Goal())).settings
    assert settings.partners < 140
    assert 2 * settings.short_reach >= layout.CPU_LANES
    options = {"chains": 1, "iterations": 20, "params": {"bound_share": 0, "prices": 0}}
    result = gs.solve(instance, device="cpu", on_progress=seen.append, **options)
    check_plan(case, {}, result)
    assert seen[-1].cost == result.cost < result.history[0].cost


@usual
def test_a_run_that_the_clock_stopped_repeats_by_its_iterations():
    instance = seeded(150, 3, shop="release")
    timed = gs.solve(instance, time_limit=0.3, device="cpu")
    again = gs.solve(instance, iterations=timed.iterations, chains=timed.chains, device="cpu")
    assert again.sequences == timed.sequences


@usual
def test_published_optima(benchmarks):
    optima = pd.read_csv(benchmarks / "parallel" / "reference.csv", index_col="instance").value
    for name in ("wt040_011_m2", "wt040_071_m4", "wt050_041_m4", "wt100_021_m2"):
        instance = gs.read(benchmarks / "parallel" / f"{name}.json")
        result = gs.solve(instance, iterations=20_000, target=optima[name], chains=2, device="cpu")
        assert result.bound <= result.cost == optima[name]


@pytest.mark.xdist_group("tardiness")
@pytest.mark.long
@pytest.mark.parametrize("shop", ["dedicated", "dedicated+available+setups"])
def test_jobs_with_no_choice_are_proved_machine_by_machine(shop):
    case = seeded_case(75 if shop == "dedicated" else 21, 3, shop=shop, top=12)
    instance, goal = gs.Instance(**case), {"setup_weight": 2}
    result = gs.solve(instance, method="exact", device="cpu", **goal)
    check_plan(case, goal, result)
    costs = [
        gs.solve(
            parts.queue_instance(instance, Goal(**goal), machine, np.array(jobs)),
            device="cpu",
            **goal,
        ).cost
        for machine, jobs in enumerate(result.sequences)
    ]
    assert result.status == "optimal"
    assert result.cost == sum(costs) - 2 * sum(case.get("available", ()))


@usual
@pytest.mark.parametrize("shop", ["unrelated+barred+setups+release+available", "precedence"])
def test_scenarios_cost_what_the_oracle_says(shop):
    case = seeded_case(7, 3, shop=shop)
    plan = gs.solve(gs.Instance(**case), iterations=0).sequences
    found = gs.stability(
        gs.Instance(**case), plan, due_cv=0.2, duration_cv=0.3, scenarios=4, reference=None
    )
    late = np.zeros(7)
    for due, duration, cost in zip(found.due, found.duration, found.cost[0], strict=True):
        drawn = case | {
            "due": due.tolist(),
            "duration": np.where(duration >= 0, duration, None).tolist(),
        }
        assert cost == pytest.approx(float(oracle.cost(drawn, {}, plan)))
        late += [oracle.finishes(drawn, plan)[job] > due[job] + 1e-9 for job in range(7)]
    assert found.late_chance[0].tolist() == (late / 4).tolist()


@pytest.mark.long
@usual
def test_a_robust_plan_and_the_references_are_the_best_for_their_scenarios():
    case, spread = seeded_case(4, 2, shop="unrelated+barred", seed=3), {"duration_cv": 0.4}
    instance = gs.Instance(**case | {"due": [10, 25, 20, 15]})
    plans = [plan for plan in oracle.plans(case) if oracle.is_feasible(case, plan)]
    found = gs.stability(instance, plans, scenarios=6, device="cpu", **spread)
    np.testing.assert_allclose(found.reference, found.cost.min(axis=0))
    robust = gs.solve(instance, scenarios=400, iterations=30, device="cpu", **spread)
    means = gs.stability(instance, plans, scenarios=4000, reference=None, **spread).mean_cost
    assert means[plans.index(robust.sequences)] <= 1.02 * means.min()


def test_ways_to_describe_machines():
    named = gs.Instance([4, 2, 6], [5, 3, 9], machines=["Saw", "Mill"], available={"Mill": 1.5})
    assert (named.machines, named.machine_names, named.shop) == (2, ("Saw", "Mill"), "parallel")
    assert named.available.tolist() == [0, 1.5]
    assert named.replace(name="other") == named != named.replace(machines=2)
    assert gs.evaluate(named, {"Mill": ["3"], "Saw": [1, 0]}).finish.tolist() == [6, 2, 7.5]
    frame = pd.DataFrame({"Mill": [5, None, 3], "Saw": [4, 2, 6]})
    rows = gs.Instance([[4, 5], [2, None], [6, 3]], shop="parallel", machines=["Saw", "Mill"])
    assert gs.Instance(frame, shop="parallel", machines=["Saw", "Mill"]) == rows
    assert gs.Instance(frame, shop="parallel").machine_names == ("Mill", "Saw")
    assert gs.Instance([[4, 5], [2, 1]]).shop == "flow"
    assert gs.Instance([4, 2], machines=1) == gs.Instance([4, 2])
    assert limits.JOB_BITS == layout.JOB_BITS >= limits.MOST_JOBS.bit_length()


@pytest.mark.xdist_group("tardiness")
def test_one_machine_has_one_list():
    instance = gs.Instance([4, 2, 6], [5, 3, 9])
    result = gs.solve(instance)
    assert result.sequences == [result.sequence]
    assert result.schedule.machine.tolist() == [0, 0, 0]
    assert gs.evaluate(instance, result.sequences).cost == result.cost


TWO = {"duration": [[4, 5], [2, None], [6, 3]], "due": [5, 3, 9], "shop": "parallel"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"shop": None}, "give shop=parallel"),
        ({"shop": "job"}, "unknown shop 'job'"),
        ({"machines": 3}, "3 machines, but each job has 2 durations"),
        ({"machines": ["A", "A"]}, "two machines have the name 'A'"),
        ({"machines": 0}, "machines must be at least 1"),
        ({"duration": [[4, 5], [None, None], [6, 3]]}, "job '2' has a duration on no machine"),
        ({"duration": [4, 2, 6]}, "shop=parallel needs machines"),
        ({"available": [1]}, "a time for each of the 2 machines"),
        ({"available": [1, -1]}, "available of machine '2' is -1"),
        ({"available": {"Saw": 1}}, "names the machine 'Saw'"),
        (
            {"duration": [[1, 2]] * 3, "shop": "flow", "available": [0, 1]},
            "not supported in a flow",
        ),
    ],
)
def test_bad_machines_are_refused_by_name(changes, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.Instance(**TWO | changes)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda one: gs.evaluate(one, [0, 1, 2]), "does not say which of the 2 machines"),
        (lambda one: gs.evaluate(one, [[0, 1, 2]]), "has 1 lists of jobs"),
        (lambda one: gs.evaluate(one, [[0], [1, 2]]), "job '2' on machine '2', which cannot"),
        (lambda one: gs.evaluate(one, [[0, 1], [0]]), "job '1' appears 2 times"),
        (lambda one: gs.evaluate(one, [[0, 1], [2]]), "none can start: '1' -> '2' -> '3' -> '1'"),
        (lambda one: gs.solve(one, method="h1"), "method h1 makes one queue"),
        (lambda one: gs.solve(one, "earliness-tardiness", idle="free"), "with precedence"),
        (lambda one: gs.score_moves(one, [0, 1, 2]), "give a list of jobs for each machine"),
        (gs.assignment_bound, "not for parallel machines"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(call, cause):
    with pytest.raises(gs.InputError, match=cause):
        call(gs.Instance(**TWO, precedence=[(1, 2), (2, 0)]))
