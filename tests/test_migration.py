"""Chains that share their gains, and threads that do not wait for each other."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
from cases import GOALS, seeded, seeded_case
from gpu_sched.devices.cpu import Cpu
from gpu_sched.devices.relay import Leg, Relay
from gpu_sched.search import chains as device_chains
from gpu_sched_kernels import layout as at
from gpu_sched_kernels.layout import BlockShape
from gpu_sched_kernels.permutation.crossing import cross
from gpu_sched_kernels.permutation.merging import merge
from gpu_sched_kernels.records import ChainState, Post, Settings, Shape
from gpu_sched_kernels.search.migration import Board
from gpu_sched_kernels.search.workspace import Chains
from proving import beside_the_search

OFTEN = {"meet_every": 3, "island": 3}
plain = pytest.mark.xdist_group("tardiness")


def timed(case, order):
    finishes, now = [], 0
    for job in order:
        now = max(now, case["release"][job]) + case["duration"][job]
        finishes.append(now)
    late = (max(0, end - case["due"][job]) for job, end in zip(order, finishes, strict=True))
    return finishes, [case["weight"][job] * time for job, time in zip(order, late, strict=True)]


def spliced(case, own, other):
    """The obvious way: try every cut, and keep the other's piece where it is cheaper."""
    (ends, costs), (other_ends, other_costs) = timed(case, own), timed(case, other)
    cuts = [0] + [
        count
        for count in range(1, len(own))
        if set(own[:count]) == set(other[:count]) and ends[count - 1] == other_ends[count - 1]
    ]
    pieces = [slice(*piece) for piece in itertools.pairwise([*cuts, len(own)])]
    return [
        job
        for piece in pieces
        for job in (other if sum(other_costs[piece]) < sum(costs[piece]) else own)[piece]
    ]


def hold(migration, size, states, kept, board):
    """For chains that are all on one island."""
    shape, count = Shape(size=size, entries=size, stride=at.stride_for(size)), len(kept)
    arrays = Chains(
        data=np.zeros((1, 1), np.int32),
        shapes=shape.words[None],
        settings=Settings(meet_every=2, island=count).words[None],
        states=states.words,
        orders=kept,
        scratch=np.zeros((count, at.WORKSPACE_ROWS * shape.stride), np.int32),
    )
    Cpu(1).run(migration, count, BlockShape(1, at.CPU_LANES), arrays, board)


@plain
@given(size=st.integers(1, 70), seed=st.integers(0, 10**6))
def test_a_migration_takes_the_cheaper_of_each_piece(size, seed):
    case, draw = seeded_case(size, shop="release", seed=seed, top=9), random.Random(seed)
    own = sorted(range(size), key=lambda job: case["release"][job] + draw.randint(0, 30))
    other = own.copy()
    for start in draw.choices(range(size), k=1 + size // 8):
        other[start : start + 4] = other[start : start + 4][::-1]
    kept = np.array(
        [[*own * at.ORDER_COUNT, *itertools.chain(*timed(case, own) * 2)]] * 2, np.int32
    )
    states = ChainState(iteration=2, current_cost=0, restart_best_cost=0).repeated(2)
    posted = np.array([[*other, *itertools.chain(*timed(case, other))]] * 4, np.int32)

    hold(merge, size, states, kept, Board(Post().repeated(4).words, posted, 2))

    expected = spliced(case, own, other)
    assert kept[0, at.RESTART_BEST * size :][:size].tolist() == expected
    assert states[0].restart_best_cost == oracle.cost(case, {}, expected)


def family(goal, shop, size):
    return pytest.param(goal, shop, size, marks=pytest.mark.xdist_group(goal.split("-")[0]))


@pytest.mark.parametrize(
    ("goal", "shop", "size"),
    [
        family("tardiness", "plain+precedence", 90),
        family("tardiness", "plain", 1300),
        family("tardiness", "release+precedence", 140),
        family("tardiness", "setups+precedence", 40),
        family("tardiness", "flow+release+precedence", 30),
        family("tardiness", "flow of two", 160),
        family("early-tardy-free", "release", 80),
        family("early-tardy-free", "setups", 14),
    ],
)
def test_chains_that_migrate_repeat_on_any_threads(goal, shop, size, monkeypatch):
    case = seeded_case(size, goal, shop)
    options = {"chains": 7, "iterations": 40, "device": "cpu", "params": OFTEN, **GOALS[goal]}
    alone = gs.solve(gs.Instance(**case), threads=1, **options)
    assert alone.cost == alone.history[-1].cost == oracle.cost(case, GOALS[goal], alone.sequence)
    place = np.argsort(alone.sequence)
    assert all(place[before] < place[after] for before, after in case.get("precedence", ()))

    advance, draw = device_chains.DeviceChains._advance, random.Random(0)

    def unevenly(*arguments):
        time.sleep(draw.choice([0, 0, 0, 0.002]))
        advance(*arguments)

    monkeypatch.setattr(device_chains.DeviceChains, "_advance", unevenly)
    for threads in (2, 3):
        found = gs.solve(gs.Instance(**case), threads=threads, **options)
        assert (found.sequence, found.bound) == (alone.sequence, alone.bound)
        assert found.moves == alone.moves or alone.status == "optimal"


@plain
def test_chains_that_migrate_share_the_first_descent():
    instance = seeded(6000)
    instance = instance.replace(due=instance.due // 3)
    options = {"chains": 8, "iterations": 60, "device": "cpu"}
    together, apart = (
        gs.solve(instance, params={"prices": 0, "meet_every": period}, **options).cost
        for period in (2, 0)
    )
    assert together < apart


@plain
@given(size=st.integers(2, 30), seed=st.integers(0, 10**6))
def test_only_the_worst_and_twins_go_on_from_other_chains(size, seed):
    draw, costs = random.Random(seed), [10, 20, 20, 30, 40, 50, 60, 70]
    homes = [draw.sample(range(size), size) for _ in costs]
    states = ChainState(iteration=2, quiet=1).repeated(len(costs))
    states.current_cost, states.random_key = costs, [draw.getrandbits(60) for _ in costs]
    kept = np.array([current * (at.ORDER_COUNT + 1) for current in homes], np.int32)
    posts = Post().repeated(2 * len(costs))
    posts.cost = costs * 2

    hold(cross, size, states, kept, Board(posts.words, np.array(homes * 2, np.int32), len(costs)))

    def crossings():
        cuts = itertools.combinations_with_replacement(range(size + 1), 2)
        for (low, high), one, other in itertools.product(cuts, homes, homes):
            yield one[:low] + sorted(one[low:high], key=other.index) + one[high:]

    for chain, (working, _, current, *_) in enumerate(kept.reshape(len(costs), -1, size).tolist()):
        cost = states[chain].current_cost
        if chain not in (2, 6, 7):
            assert (working, current, cost) == (homes[chain], homes[chain], costs[chain])
        elif cost == at.NO_COST:
            assert (states[chain].quiet, working in crossings()) == (0, True)
        else:
            assert (current, cost) in zip(homes, costs, strict=True)


@plain
def test_many_chains_need_few_iterations_at_a_thousand_jobs(benchmarks):
    rows = (benchmarks / "geiger" / "reference.csv").read_text().split()[1::3]
    paths = {path.stem: path for path in (benchmarks / "geiger").iterdir()}
    options = {"chains": 64, "iterations": 60, "device": "cpu"}
    needed = [
        gs.solve(gs.read(paths[name]), target=int(value), **options).iterations
        for name, value, *_ in (row.split(",") for row in rows)
    ]
    assert median(needed) < 60


@plain
def test_chains_run_on_while_the_bound_is_worked_out(monkeypatch):
    advance, furthest, moved = device_chains.DeviceChains._advance, [0], threading.Condition()
    saw_chains_move = []

    def noted(self, until, *arguments):
        advance(self, until, *arguments)
        with moved:
            furthest[0] = max(furthest[0], until[0])
            moved.notify()

    def prover(*_):
        with moved:
            saw_chains_move.append(moved.wait_for(lambda: furthest[0] > 100, timeout=20))
        yield 10**18

    monkeypatch.setattr(device_chains.DeviceChains, "_advance", noted)
    beside_the_search(monkeypatch, prover)
    gs.solve(seeded(60), device="cpu", threads=2, iterations=400, params={"bound_share": 100})
    assert saw_chains_move == [True]


def test_a_relay_lets_a_block_run_ahead_but_not_past_what_it_needs():
    is_ahead, log = threading.Event(), []

    def leg(number, after=None):
        def run(blocks):
            if (number, blocks.start) == (0, 0):
                assert is_ahead.wait(20)
            log.append((number, blocks.start))
            if (number, blocks.start) == (1, 1):
                is_ahead.set()

        return Leg(run, after)

    legs = [leg(0), leg(1)]
    legs.append(leg(2, after=legs[0]))
    with ThreadPoolExecutor(1) as helpers:
        relay = Relay(2, helpers, threads=2)
        for one in legs:
            relay.add(one)
        relay.finish(legs[-1])
        relay.close()
    assert log[:3] == [(0, 1), (1, 1), (0, 0)]
    assert len(set(log)) == len(log) == 6


def test_a_helpers_error_reaches_the_caller():
    has_failed = threading.Event()

    def run(blocks):
        if threading.current_thread() is not threading.main_thread():
            has_failed.set()
            raise MemoryError
        assert has_failed.wait(20)

    with ThreadPoolExecutor(1) as helpers, pytest.raises(MemoryError):
        relay, leg = Relay(2, helpers, threads=2), Leg(run)
        relay.add(leg)
        relay.finish(leg)
