"""With no options: who gets the time, and when the search stops."""

import itertools
from types import SimpleNamespace

import pytest

import gpu_sched as gs
import oracle
from cases import seeded, seeded_case
from gpu_sched.search.settings import STOPPING
from gpu_sched.shops.permutation.solver import PermutationSolver
from proving import beside_the_search

pytestmark = pytest.mark.xdist_group("tardiness")
STEP = 100_000


def steps_given_to(gap_after, monkeypatch, trial=100 * STEP, **options):
    """To a prover that does nothing but leave so much of the cost as the gap after each step."""
    seen = SimpleNamespace(steps=0)

    def prover(problem, best, *_):
        for seen.steps in itertools.count(1):
            yield STEP
            best.raise_bound(best.cost - 1 - int(best.cost * gap_after(seen.steps)))

    beside_the_search(monkeypatch, prover)
    monkeypatch.setattr(PermutationSolver, "trial_steps", lambda *_: trial)
    params = {"prices": 0} | options
    instance = seeded(60).replace(weight=seeded(60).weight * 1000)
    gs.solve(instance, device="cpu", iterations=20_000, params=params)
    return seen.steps


def test_a_prover_gets_time_while_it_closes_the_gap(monkeypatch):
    closing = steps_given_to(lambda steps: 0.5 / steps, monkeypatch)
    stuck = steps_given_to(lambda steps: 0.5, monkeypatch)
    out_of_reach = steps_given_to(lambda steps: 0.5 / steps, monkeypatch, trial=0)
    fixed = steps_given_to(lambda steps: 0.5 / steps, monkeypatch, bound_share=0.1)
    assert closing > 5 * stuck
    assert stuck >= 100 > out_of_reach > 0
    assert fixed == pytest.approx(out_of_reach, rel=0.3)


def test_a_search_stops_at_the_same_iteration_on_any_threads():
    results = [
        gs.solve(seeded(40), device="cpu", chains=2, threads=threads, params={"bound_share": 0})
        for threads in (1, 2, 3)
    ]
    assert len({(result.iterations, tuple(result.sequence)) for result in results}) == 1
    assert results[0].iterations >= results[0].history[-1].iterations + 2 * 40**2
    assert (results[0].status, results[0].notes) == ("feasible", ())


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(STOPPING, "greatest_cap", 1e6)
    result = gs.solve(seeded(2000), device="cpu")
    assert result.iterations <= STOPPING.longest_memory / 1e6
    assert ["--time-limit" in note for note in result.notes] == [True]


def test_patience_replaces_the_rule():
    results = [
        gs.solve(seeded(10), device="cpu", params={"bound_share": 0, "patience": patience})
        for patience in (500, 577)
    ]
    assert results[1].iterations == results[0].iterations + 77


@pytest.mark.parametrize("shop", ["plain", "setups+release+precedence", "flow"])
def test_a_few_jobs_need_no_search(shop, builds):
    case = seeded_case(6, shop=shop)
    result = gs.solve(gs.Instance(**case), device="cpu")
    assert (result.cost, result.status) == (oracle.optimum(case, {}), "optimal")
    assert {kernel.__name__ for kernel, _ in builds} <= {"explore", "repair"}
    again = gs.solve(gs.Instance(**case), device="cpu", iterations=result.iterations, chains=5)
    assert (again.sequence, again.status) == (result.sequence, "optimal")
    assert gs.solve(gs.Instance(**case), device="cpu", iterations=5).moves > 0
