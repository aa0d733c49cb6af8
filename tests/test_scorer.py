"""Every call of a Scorer against the oracles."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
import queue_cases
from cases import GOALS, seeded, seeded_case, shops_for, small_cases
from gpu_sched.shops import neighbourhoods
from scorer_checks import check_scorer

RULES = ["", "+deadlines", "+tight deadlines"]


@pytest.mark.parametrize("goal", GOALS)
@settings(max_examples=14)
@given(data=st.data())
def test_one_queue(goal, data):
    shop = data.draw(st.sampled_from([*shops_for(goal), "family setups"]))
    case = data.draw(small_cases(goal, shop + data.draw(st.sampled_from(RULES)), most=5))
    weight = data.draw(st.sampled_from([0, 0.5])) * ("setups" in shop)
    check_scorer(case, GOALS[goal] | {"setup_weight": weight}, data.draw(st.randoms()))


@pytest.mark.parametrize("goal", GOALS)
@settings(max_examples=10)
@given(data=st.data())
def test_parallel_machines(goal, data):
    case = data.draw(queue_cases.small_cases(goal, data.draw(st.sampled_from(RULES)), most=4))
    weight = data.draw(st.sampled_from([0, 2]))
    check_scorer(case, GOALS[goal] | {"setup_weight": weight}, data.draw(st.randoms()))


@pytest.mark.parametrize("shop", ["plain", "precedence", "setups", "flow+release"])
@pytest.mark.parametrize("kind", ["swap", "insert"])
def test_pruning_threads_and_short_launches_change_nothing(shop, kind, monkeypatch):
    instance = seeded(53, shop=shop)
    descended = gs.solve(instance, iterations=9, device="cpu", params={"bound_share": 0}).sequence
    orders = np.array([range(53), descended])
    expected = gs.Scorer(instance, threads=1).moves(orders, kind)
    monkeypatch.setattr(neighbourhoods, "_LEAST_THREAD_STEPS", 1)
    monkeypatch.setattr(neighbourhoods, "BLOCK_LAUNCH_STEPS", 2000)
    scorer = gs.Scorer(instance, threads=3)
    assert np.array_equal(scorer.moves(orders, kind), expected)
    expected[:, range(53), range(53)] = np.inf
    for own, (a, b, change) in zip(
        expected, zip(*scorer.best_move(orders, kind), strict=True), strict=True
    ):
        assert (53 * a + b, change) == (own.argmin(), own.min())
    assert scorer.best_move(descended, kind)[2] == expected[1].min()


def test_insertions_across_several_vectors():
    for goal, shop in (
        ("tardiness", "plain"),
        ("greatest-makespan", "flow"),
        ("tardiness", "setups"),
    ):
        case = seeded_case(50, goal, shop)
        partial = list(range(45, 8, -1))
        found = gs.Scorer(gs.Instance(**case), **GOALS[goal]).insertions(partial, 3)
        orders = ([*partial[:place], 3, *partial[place:]] for place in range(38))
        assert found.tolist() == [oracle.cost(case, GOALS[goal], order) for order in orders]


def test_names_decimals_and_large_integers():
    scorer = gs.Scorer(gs.Instance([0.1, 0.2, 1], due=[0, 0, 9], names=["a", "b", "c"]))
    assert scorer.cost(["a", "b"]) == 0.4
    assert scorer.insertions(["b"], "a").tolist() == pytest.approx([0.4, 0.5])
    assert scorer.cost([["b", "a"], ["c", "a"]]).tolist() == [0.5, 1.1]
    assert scorer.cost(np.array([1, 0], np.uint8)[::-1]) == 0.4
    assert gs.Scorer(gs.Instance([2**55 + 1, 2]), "completion").cost([0, 1]) == 2**56 + 4


def test_a_part_of_a_plan_may_be_earlier_than_any_whole_one():
    scorer = gs.Scorer(gs.Instance([1, 2, 3], due=[0, 10**6, 50]), "max-lateness")
    assert [scorer.cost(jobs) for jobs in ([1], [1, 2], [1, 2, 0])] == [2 - 10**6, -45, 6]


def test_a_giant_tour_is_a_plan_everywhere():
    instance = gs.Instance([4, 2, 3], due=[1, 1, 1], machines=["Saw", "Mill"])
    scorer, queues = gs.Scorer(instance), [[2], [1, 0]]
    assert scorer.as_array(queues).tolist() == [2, -1, 1, 0]
    assert (
        scorer.cost({"Mill": [1, 0], "Saw": [2]}) == gs.evaluate(instance, [2, -1, 1, 0]).cost == 8
    )
    assert scorer.cost([queues, [[], [0, 1, 2]]]).tolist() == [8, 16]
    assert scorer.best_move([[], [0, 1, 2]], "insert") == (1, 0, -8)
    assert np.array_equal(gs.score_moves(instance, queues), scorer.moves(queues, "swap"))


def test_threads_may_share_a_scorer():
    scorer = gs.Scorer(seeded(200))
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(200), (60, 1)), axis=1)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda order: scorer.moves(order).sum(), orders))
    assert found == scorer.moves(orders).sum(axis=(1, 2)).tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda scorer: scorer.cost([0, 1, 1]), "holds job '2' twice"),
        (lambda scorer: scorer.cost([0, 1, 2, 0]), "holds job '1' twice"),
        (lambda scorer: scorer.cost([0, 3]), "index 3"),
        (lambda scorer: scorer.cost([0, -1]), "index -1"),
        (lambda scorer: scorer.cost([0, 2**40]), "index 1099511627776"),
        (lambda scorer: scorer.cost([0, 1.5]), "neither a job index nor a name"),
        (lambda scorer: scorer.cost(np.array([[0, 1], [2, 2]])), "row 1 of the sequences"),
        (lambda scorer: scorer.cost([[0, 1], [2]]), "same length"),
        (lambda scorer: scorer.cost(np.zeros((1, 1, 1), int)), "one or two axes"),
        (lambda scorer: scorer.cost(np.zeros((0, 3), int)), "no sequences"),
        (lambda scorer: scorer.moves([1, 0, 2]), "'1' must come before job '2'"),
        (lambda scorer: scorer.moves([0, 1, 2], "shift"), "unknown kind of move"),
        (lambda scorer: scorer.insertions([0, 1], 1), "twice"),
        (lambda scorer: scorer.insertions([[0], [1]], [2]), "each of the 2 rows"),
    ],
)
def test_bad_sequences_are_refused(call, message):
    scorer = gs.Scorer(gs.Instance([1, 2, 3], due=[0, 0, 0], precedence=[(0, 1)]))
    with pytest.raises(gs.InputError, match=message):
        call(scorer)
    assert (scorer.cost([0, 1, 2]), scorer.cost([1, 0, 2])) == (10, math.inf)


def test_parallel_machines_need_all_their_queues():
    scorer = gs.Scorer(gs.Instance([1, 2, 3], due=[0, 0, 0], machines=2))
    for sequence in [0, 1, 2], [0, -1, -1], [], [[0], [1], [2]]:
        with pytest.raises(gs.InputError, match="there are 2 machines"):
            scorer.cost(sequence)
