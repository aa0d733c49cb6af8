"""The two tiers, and what `doctor --compile` builds. conftest.py holds all tests to its list."""

import pytest

import gpu_sched as gs
import queue_cases
from cases import GOALS, seeded
from gpu_sched.campaign import precompiling
from gpu_sched.campaign.builds import every_build, of_instances, of_objectives
from gpu_sched.choices import OBJECTIVES
from gpu_sched.encoding import tiers
from gpu_sched.options import Options
from gpu_sched_kernels.objectives import Objective


def drawn(size, goal, shop):
    if "parallel" in shop:
        return queue_cases.seeded(size, 2, goal, shop.replace("parallel", ""))
    instance = seeded(size, goal, shop)
    return instance.replace(duration=instance.duration + 1)


def is_specialised(key):
    return any(kind.__module__.endswith(".tiers") for kind, *_ in filter(_is_tuple, key[1]))


def _is_tuple(part):
    return isinstance(part, tuple) and isinstance(part[0], type)


@pytest.mark.parametrize(
    ("goal", "shop"),
    [
        ("tardiness", "plain"),
        ("tardiness", "release"),
        ("tardiness", "setups"),
        ("tardiness", "flow"),
        ("tardiness", "parallel"),
        ("early-tardy", "plain"),
        ("early-tardy-free", "plain"),
        ("greatest-makespan", "parallel+unrelated"),
    ],
)
def test_the_plan_does_not_depend_on_the_tier(goal, shop, builds, monkeypatch):
    instance, options = drawn(40, goal, shop), GOALS[goal] | {"iterations": 40, "device": "cpu"}
    specialised = gs.solve(instance, **options)
    assert any(map(is_specialised, builds))
    builds.clear()
    monkeypatch.setattr(tiers, "SPECIALISED", {})
    general = gs.solve(instance, **options)
    assert not any(map(is_specialised, builds))
    assert (general.sequences, general.bound) == (specialised.sequences, specialised.bound)


def test_all_other_objectives_and_rules_share_one_build(builds):
    for goal, shop in ("late-jobs", "setups"), ("squared", "setups"), ("piecewise", "setups"):
        gs.solve(seeded(14, goal, shop, top=6), **GOALS[goal], iterations=2, device="cpu")
    ((_, (_, _, (objective, *_), *_)),) = (one for one in builds if one[0].__name__ == "advance")
    assert objective is Objective


@pytest.mark.parametrize(
    ("size", "goal", "shop"),
    [
        (9, "tardiness", "plain"),
        (50, "tardiness", "plain"),
        (400, "tardiness", "precedence"),
        (16, "tardiness", "setups"),
        (70, "tardiness", "flow"),
        (30, "late-jobs", "plain"),
        (30, "greatest-lateness", "setups"),
        (30, "squared", "release+setups+deadlines"),
        (140, "tardiness", "parallel"),
        (40, "tardiness", "parallel+dedicated+release"),
    ],
)
def test_an_instances_builds_are_few_and_all_that_solving_it_asks_for(size, goal, shop, builds):
    instance = drawn(size, goal, shop)
    listed = {one.key for one in of_instances([instance], [Options(**GOALS[goal])], False)}
    gs.solve(instance, **GOALS[goal], device="cpu", iterations=600)
    assert builds <= listed
    assert 3 * len(listed) < len(every_build(on_gpu=False))


def test_the_list_covers_both_widths_and_a_gpus_two_kinds_of_scratch():
    for on_gpu in False, True:
        every = of_objectives(OBJECTIVES, on_gpu)
        assert list(map(str, every)) == list(map(str, every_build(on_gpu)))
        searches = [one for one in every if one.search is not None]
        variants = {(one.width().itemsize, one.shares_scratch) for one in searches}
        assert variants == {(size, shares) for size in (4, 8) for shares in (False, on_gpu)}
        assert not any(one.is_specialised for one in of_objectives(["piecewise"], on_gpu))


def test_doctor_compiles_for_a_file_in_workers_and_names_a_failure(cli, data):
    done = cli("doctor", "--compile", data / "orders.csv")
    assert " cpu: advance Dynasearch for Tardiness int32" in done.stderr
    assert "Every kernel is compiled" in done.stdout
    with pytest.raises(gs.DeviceError, match=r"could not compile .* for cuda:99"):
        list(precompiling.compile_builds("cuda:99", every_build(on_gpu=True)[:1]))
    assert "--compile" in cli("doctor", "--objective", "tardiness", status=2).stderr
    assert "FILE" in cli("doctor", "--compile", "--machines", 2, status=2).stderr
