"""With no options: who gets the time, when the search stops, and what gets compiled."""

import itertools
from types import SimpleNamespace

import pytest

import gpu_sched as gs
import oracle
from cases import seeded, seeded_case
from gpu_sched.campaign import rehearsals
from gpu_sched.campaign.rehearsals import Rehearsal, rehearsals_for
from gpu_sched.choices import OBJECTIVES
from gpu_sched.devices.cpu import Cpu
from gpu_sched.encoding.scaling import encode
from gpu_sched.model.goal import Goal
from gpu_sched.proofs import provers
from gpu_sched.search import stall
from gpu_sched_kernels.backend.target import type_key

pytestmark = pytest.mark.xdist_group("tardiness")
STEP = 100_000


@pytest.fixture
def builds(monkeypatch):
    """The kernels that are asked for, with the types of their arguments."""
    asked, prepare = set(), Cpu.prepare

    def noted(self, kernel, arguments, *others):
        asked.add((kernel.__name__, type_key(arguments)))
        return prepare(self, kernel, arguments, *others)

    monkeypatch.setattr(Cpu, "prepare", noted)
    return asked


def steps_given_to(gap_after, monkeypatch, trial=100 * STEP, **options):
    """To a prover that does nothing but leave so much of the cost as the gap after each step."""
    seen = SimpleNamespace(steps=0)

    def prover(problem, best, *_):
        for seen.steps in itertools.count(1):
            yield STEP
            best.raise_bound(best.cost - 1 - int(best.cost * gap_after(seen.steps)))

    monkeypatch.setattr(provers, "best_prover", prover)
    monkeypatch.setattr(provers, "trial_steps", lambda *_: trial)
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
    monkeypatch.setattr(stall, "_GREATEST_CAP", 1e6)
    result = gs.solve(seeded(2000), device="cpu")
    assert result.iterations <= stall._LONGEST_MEMORY / 1e6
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
    assert {name for name, _ in builds} <= {"explore", "repair"}
    again = gs.solve(gs.Instance(**case), device="cpu", iterations=result.iterations, chains=5)
    assert (again.sequence, again.status) == (result.sequence, "optimal")
    assert gs.solve(gs.Instance(**case), device="cpu", iterations=5).moves > 0


@pytest.mark.long
def test_rehearsals_ask_for_every_kernel_that_solves_do(builds):
    for shop in ("one machine", "setups"):
        Rehearsal("cpu", False, shop, "none", False, "tardiness").perform()
    rehearsed = set(builds)
    for size, shop in (9, "plain"), (50, "plain"), (400, "precedence"), (16, "setups"):
        case = seeded_case(size, shop=shop)
        instance = gs.Instance(**case | {"duration": [time + 1 for time in case["duration"]]})
        gs.solve(instance, device="cpu", iterations=2000)
        gs.solve(instance, device="cpu", method="h2")
    assert builds == rehearsed


def test_rehearsals_cover_both_widths_of_every_objective():
    every = rehearsals_for(["cpu", "cuda"], OBJECTIVES)
    for one in every:
        due_cv = 0.1 if one.objective == "expected-late-jobs" else None
        problem = encode(one.instance(20), Goal(one.objective, one.idle, due_cv))
        assert problem.dtype().itemsize == (
            8 if one.is_wide or due_cv or one.has_deadlines else 4
        ), one
    scratch = {(one.device, one.has_large_scratch) for one in every}
    assert scratch == {("cpu", False), ("cuda", False), ("cuda", True)}


@pytest.mark.long
def test_doctor_compiles_in_workers_and_names_a_failure(cli, monkeypatch):
    plain = Rehearsal("cpu", False, "one machine", "none", False, "tardiness")
    monkeypatch.setattr(rehearsals, "rehearsals_for", lambda *_: [plain])
    done = cli("doctor", "--compile")
    assert "1/1 cpu: tardiness, one machine" in done.stderr
    assert "Every kernel is compiled" in done.stdout
    monkeypatch.setattr(rehearsals, "rehearsals_for", lambda *_: [plain._replace(device="cuda:99")])
    assert "could not compile for cuda:99" in cli("doctor", "--compile", status=2).stderr
    assert "--compile" in cli("doctor", "--objective", "tardiness", status=2).stderr
