"""Each published method against a transcription of its rules."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
import transcriptions
from cases import GOALS, seeded, seeded_case, small_cases
from gpu_sched.datasets.generators import generate
from gpu_sched.formats.json_format import to_json

pytestmark = pytest.mark.xdist_group("published")
TABU = {"tenure": 3, "memory": 2, "cycle": 2}
BLOCKS = {"phi": 0.03}
SEMI = {"epsilon": 0.05, "lambda": 150, "few": 0.6}


def solve(case, method, **options):
    return gs.solve(gs.Instance(**case), method=method, device="cpu", **options)


def flow_cases(size, count):
    return [
        to_json(instance)
        for instance, _ in generate(
            "flow-shop", size, count, tardiness=[0.3, 0.7], due_range=[0.2, 0.8]
        )
    ]


@pytest.mark.parametrize("seed", range(10))
def test_apparent_urgency(seed):
    case = to_json(next(generate("tardiness", 25, 1, seed, tardiness=[0.6], due_range=[0.6]))[0])
    assert solve(case, "au").sequence == transcriptions.apparent_urgency(case)
    assert solve(case, "au", params={"k": 0.5}).sequence == transcriptions.apparent_urgency(
        case, 0.5
    )


@pytest.mark.parametrize(
    ("goal", "shop"),
    [("tardiness", "plain"), ("squared", "plain"), ("tardiness", "release"), ("tardiness", "flow")],
)
@settings(max_examples=40)
@given(data=st.data(), method=st.sampled_from(["h1", "h2", "h2.1", "h2.2"]))
def test_procedure_h(goal, shop, data, method):
    case = data.draw(small_cases(goal, shop, most=7))
    assert solve(case, method, **GOALS[goal]).sequence == transcriptions.procedure_h(
        case, GOALS[goal], method
    )


def test_procedure_h_across_several_vectors():
    case = seeded_case(37, shop="precedence")
    assert solve(case, "h1").sequence == transcriptions.procedure_h(case, {}, "h1")


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "params"),
    [
        ("tabu-insert", TABU),
        ("tabu-blocks", TABU | BLOCKS),
        *(
            ("tabu-johnson", TABU | BLOCKS | SEMI | {"semi": rule})
            for rule in ("none", "A", "B", "C")
        ),
    ],
)
def test_flow_shop_tabu_searches(method, params):
    for case in flow_cases(10, 1):
        expected = transcriptions.tabu_insert(case, method, 20, SEMI | params)
        assert solve(case, method, iterations=20, params=params).sequence == expected


def test_no_reordering_of_a_johnson_t_block_helps():
    checked = 0
    for case in flow_cases(7, 12):
        start = sorted(range(7), key=case["due"].__getitem__)
        order, blocks, _ = transcriptions.flow_blocks(case, start, True, None, SEMI | BLOCKS)
        finish, cost = oracle.finishes(case, order), oracle.cost(case, {}, order)
        for block in blocks:
            if 4 <= len(block) <= 5 and all(finish[job] <= case["due"][job] for job in block):
                place, checked = order.index(block[0]), checked + 1
                for inner in itertools.permutations(block):
                    assert (
                        oracle.cost(
                            case, {}, [*order[:place], *inner, *order[place + len(block) :]]
                        )
                        >= cost
                    )
    assert checked >= 5


def test_flow_shop_blocks_skip_work():
    case = flow_cases(60, 1)[0]
    plain, blocks = (
        solve(case, name, iterations=10).moves for name in ("tabu-insert", "tabu-johnson")
    )
    assert blocks < 0.8 * plain == 0.8 * 10 * 60 * 59


@pytest.mark.parametrize("shop", ["plain", "setups"])
@given(data=st.data())
def test_two_stage(shop, data):
    case, goal = (
        data.draw(small_cases("early-tardy", shop, most=7, precedence=False)),
        GOALS["early-tardy-start"],
    )
    start = data.draw(st.permutations(range(len(case["due"]))))
    result = solve(case, "two-stage", start_from=start, **goal)
    order, *kept = transcriptions.two_stage(case, list(start))
    assert [result.details["kept_delay"], result.details["cost_at_kept_delay"]] == kept
    assert result.sequence == min(order, list(start), key=lambda o: oracle.cost(case, goal, o))
    assert result.cost == oracle.cost(case, goal, result.sequence)


def test_two_stage_starts_from_least_tardiness():
    case = {"duration": [3, 2, 4, 1], "due": [5, 2, 9, 10]}  # the only order with no job late
    assert solve(case, "two-stage", **GOALS["early-tardy-start"]).cost == 0


@pytest.mark.parametrize(
    ("method", "instance", "message"),
    [
        ("au", seeded(4, shop="flow"), "one machine"),
        ("tabu-blocks", seeded(4), "two-machine"),
        ("two-stage", seeded(4), "idle=start"),
    ],
)
def test_a_method_refuses_other_problems(method, instance, message):
    with pytest.raises(gs.InputError, match=message):
        gs.solve(instance, method=method, device="cpu")
