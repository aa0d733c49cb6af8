"""`schedule.operations`, the form of a plan that all shops share."""

import json
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_sched as gs
from gpu_sched.options import Options
from gpu_sched.runs.store import Store
from gpu_sched.runs.table import Record

FLOW = gs.Instance([[2, 1], [1, 3], [2, 2]], [4, 4, 9], names=[*"ABC"], machines=["Saw", "Mill"])


@st.composite
def planned_shops(draw):
    """With many jobs that take no time, so that operations often start together."""
    random = np.random.default_rng(draw(st.integers(0, 10_000)))
    shop, size, count = draw(st.sampled_from(["flow", "parallel"])), 5, draw(st.integers(1, 3))
    order = random.permutation(size).tolist()
    instance = gs.Instance(
        random.choice([0, 0, 0.1, 2.3], (size, count)),
        random.integers(0, 9, size),
        setup=random.choice([0, 0.2], (size, size)) * draw(st.booleans()),
        release=random.choice([0, 0, 1.5], size),
        precedence=[(order[0], order[3]), (order[1], order[2])],
        shop=shop,
    )
    machine = random.integers(0, count if shop == "parallel" else 1, size)
    queues = [[job for job in order if machine[job] == own] for own in range(instance.queue_count)]
    return instance, queues


def timed_one_by_one(instance, operations):
    """In the order of the list, which must have each after all that it waits for."""
    free, last, ends = defaultdict(float), {}, defaultdict(list)
    for job, step, machine, *_ in operations:
        assert len(ends[job]) == step
        setup = instance.setup[last[machine]][job] if machine in last else 0
        waits = [ends[before][-1] for before, after in instance.precedence if after == job]
        ready = max([instance.release[job], *ends[job], *waits * instance.is_parallel])
        start = max(ready, free[machine] + setup)
        free[machine], last[machine] = start + instance.times[job, machine], job
        ends[job].append(free[machine])
        yield job, step, machine, start - setup, start, free[machine]


@given(planned_shops())
def test_operations_are_timed_as_one_would_by_hand_and_read_back(case):
    instance, queues = case
    schedule = gs.evaluate(instance, queues)
    operations = schedule.operations
    assert len(operations) == len(instance) * (1 if instance.is_parallel else instance.machines)
    assert [one.start for one in operations] == sorted(one.start for one in operations)
    assert np.allclose(operations, list(timed_one_by_one(instance, operations)))
    assert schedule.queues(schedule.sequence) == queues
    as_dicts = [one._asdict() | {"start": None} for one in operations]
    for plan in operations, as_dicts:
        assert gs.evaluate(instance, plan).operations == operations


def test_a_run_that_starts_from_operations_is_stored_and_replayed(tmp_path):
    operations = gs.evaluate(FLOW, [2, 1, 0]).operations
    result = gs.solve(FLOW, start_from=operations, iterations=0, device="cpu")
    assert result.schedule.operations == operations
    assert gs.stability(FLOW, operations, due_cv=0.1, scenarios=9).mean_cost.shape == (1,)
    options = Options(start_from=operations, iterations=0).stored()
    Store(tmp_path).add([Record(FLOW, options, result)])
    (run,) = gs.load_runs(tmp_path).itertuples()
    assert run.schedule.operations == operations
    assert gs.solve(FLOW, **run.options).sequence == [2, 1, 0]


def test_json_has_names_and_is_a_plan_file(cli, data, tmp_path):
    (plan,) = cli("solve", data / "flow-shop.json", "--json", "--iterations", 3).objects
    instance = gs.read(data / "flow-shop.json")
    first = plan["operations"][0]
    assert list(first) == list(gs.Operation._fields)
    assert (first["job"], first["machine"]) == (plan["sequence"][0], instance.machine_names[0])
    for content in plan["operations"], {"operations": plan["operations"]}:
        (tmp_path / "plan.json").write_text(json.dumps(content))
        (again,) = cli(
            "evaluate", data / "flow-shop.json", tmp_path / "plan.json", "--json"
        ).objects
        assert again["operations"] == plan["operations"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda own: own[:-1], "job 'C' is missing on machine 'Mill'"),
        (lambda own: [*own, own[0]], "job 'A' appears 2 times on machine 'Saw'"),
        (lambda own: [own[-1], *own[:-1]], "another order on machine 'Mill'"),
        (lambda own: [own[0]._replace(step=1), *own[1:]], "step 1 of job 'A' on machine 'Saw'"),
        (lambda own: [own[0]._replace(machine="Drill"), *own[1:]], "names the machine 'Drill'"),
        (lambda own: [*own[:-1], 2], "holds 2, which has no job, step and machine"),
    ],
)
def test_operations_that_are_no_plan_are_refused(change, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.evaluate(FLOW, change(gs.evaluate(FLOW, [0, 1, 2]).operations))
