"""Limits, repeatability and what a result says."""

import itertools
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import gpu_sched as gs
from cases import seeded

pytestmark = pytest.mark.xdist_group("tardiness")


def solve(instance, **options):
    return gs.solve(instance, device="cpu", **options)


def test_example_checked_by_hand():
    result = solve(gs.Instance(duration=[4, 2, 6], due=[5, 3, 9], weight=[2, 3, 2]))
    assert (result.sequence, result.cost) == ([1, 0, 2], 8)
    assert result.schedule.start.tolist() == [2, 0, 6]
    assert result.schedule.finish.tolist() == [6, 2, 12]


@pytest.mark.parametrize(
    ("size", "shop"), [(90, "plain"), (1500, "plain"), (50, "setups"), (50, "flow+precedence")]
)
def test_threads_do_not_change_the_search(size, shop):
    instance = seeded(size, shop=shop)
    runs = [solve(instance, seed=4, chains=3, iterations=40, threads=count) for count in (1, 2, 3)]
    assert len({(tuple(run.sequence), run.moves) for run in runs}) == 1


def test_seeds_differ():
    instance = seeded(80, shop="setups")
    instance = instance.replace(due=instance.due // 2)
    assert len({tuple(solve(instance, seed=seed, iterations=50).sequence) for seed in range(3)}) > 1


@pytest.mark.parametrize("limit", [{"time_limit": 0.03}, {"target": 30_000}, {}])
def test_any_run_repeats_from_its_iterations(limit):
    instance = seeded(150)
    first = solve(instance, seed=2, **limit)
    again = solve(instance, seed=2, chains=first.chains, iterations=first.iterations)
    assert again.sequence == first.sequence


def test_an_iteration_sweeps_each_distinct_neighbour_once():
    size = 50
    result = solve(seeded(size), chains=1, iterations=3)
    assert result.moves == 3 * ((size - 1) ** 2 + (size - 1) * (size - 2) // 2)


def test_target_stops_the_search():
    instance = seeded(150)
    best = solve(instance, iterations=2000)
    stopped = solve(instance, iterations=2000, target=best.cost * 1.05)
    assert best.cost <= stopped.cost <= best.cost * 1.05
    assert stopped.iterations < best.history[-1].iterations


def test_warm_start_is_where_the_search_begins():
    instance, start = seeded(30), list(range(29, -1, -1))
    assert solve(instance, start_from=start, iterations=0).sequence == start
    names = [instance.names[job] for job in start]
    assert solve(instance, start_from=names, iterations=1).cost < gs.evaluate(instance, start).cost


def test_history_improves_and_ends_at_the_cost():
    seen = []
    result = solve(seeded(120), iterations=500, on_progress=seen.append)
    for before, after in itertools.pairwise(result.history):
        assert after.cost <= before.cost
        assert after.seconds >= before.seconds
    assert result.history[-1].cost == seen[-1].cost == result.cost
    assert 0 < result.seconds_to_best <= result.seconds


def test_cost_zero_is_a_proof():
    result = solve(gs.Instance([1, 2], [9, 9]), time_limit=1000)
    assert (result.cost, result.bound, result.status, result.gap) == (0, 0, "optimal", 0)


def test_ctrl_c_returns_the_best_so_far():
    instance = seeded(300)
    result = solve(
        instance, time_limit=1000, on_progress=lambda _: os.kill(os.getpid(), signal.SIGINT)
    )
    assert result.status == "interrupted"
    assert result.cost == gs.evaluate(instance, result.sequence).cost
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_many_and_concurrent_solves_equal_single_ones():
    instances = [seeded(size, seed=size) for size in (1, 2, 17, 40, 64)]
    options = {"chains": 2, "iterations": 60}
    alone = [solve(instance, **options).sequence for instance in instances]
    assert [r.sequence for r in gs.solve_many(instances, device="cpu", **options)] == alone
    with ThreadPoolExecutor(3) as pool:
        assert [r.sequence for r in pool.map(lambda one: solve(one, **options), instances)] == alone


def test_unused_data_is_pointed_out():
    assert "early weights" in solve(seeded(4, "early-tardy")).notes[0]


def test_orlib_optima(benchmarks):
    instances = gs.read_all(benchmarks / "orlib" / "wt100.txt")
    optima = map(int, (benchmarks / "orlib" / "wtbest100b.txt").read_text().split())
    for instance, optimum in zip(instances, optima, strict=True):
        result = solve(instance, target=optimum, iterations=200_000)
        assert result.cost == optimum
        assert result.bound <= optimum


def test_a_part_of_the_engine_is_switched_off_by_its_name():
    instance, quick = seeded(300), {"device": "cpu", "iterations": 1, "chains": 1}
    usual, without = (
        gs.solve(instance, params={"without": names}, **quick)
        for names in ([], "lagrangian-orders, capacity")
    )
    assert usual.bound > without.bound == 0
    assert usual.sequence != without.sequence
    with pytest.raises(gs.InputError, match="beam-search"):
        gs.solve(instance, params={"without": "beam"})
