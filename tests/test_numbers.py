"""What floats, NumPy's time types and pandas' labels mean."""

import datetime
import math
import random
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
import oracle
from cases import GOALS, seeded_case
from gpu_sched.model import rationals
from gpu_sched.model.rationals import meant

pytestmark = pytest.mark.xdist_group("late")


@pytest.mark.parametrize(
    ("value", "number"),
    [
        (3 * 0.1, "3/10"),
        (0.1 + 0.7, "4/5"),
        (1 - 1 / 6, "5/6"),
        (1.1 * 1.1, "1.21"),
        (-0.1 - 0.2, "-3/10"),
        (4.35 * 100, "435"),
        (12_345 * (1 / 3600), "12345/3600"),
        (0.333333, "0.333333"),
        (0.3000000001, "0.3000000001"),
        (math.pi, "3.141592653589793"),
    ],
)
def test_a_float_means_the_simple_number_next_to_it(value, number):
    assert meant(value) == Fraction(number)


@settings(max_examples=300)
@given(st.integers(-(10**12), 10**12), st.integers(0, 6))
def test_a_typed_decimal_means_itself(digits, places):
    assert meant(float(Fraction(digits, 10**places))) == Fraction(digits, 10**places)


def test_noise_makes_no_job_late(cli, tmp_path):
    instance = gs.Instance([3 * 0.1, 0.7], [0.3, 1], [1, 100])
    assert gs.evaluate(instance, [0, 1], "late-jobs").cost == 0
    report = gs.stability(instance, [0, 1], "late-jobs", due_cv=0, scenarios=2, device="cpu")
    assert not report.late_chance.any()
    (tmp_path / "jobs.csv").write_text("job,duration,due\nA,0.30000000000000004,0.3\nB,0.7,1\n")
    (plan,) = cli("evaluate", tmp_path / "jobs.csv", "--json").objects
    assert [row["late_by"] for row in plan["schedule"]] == [0, 0]


def test_digests_are_of_the_numbers_as_given():
    assert gs.Instance([3 * 0.1, 0.7], [1, 1]).digest == "1a95ab75d6cc01a34b5283cfd8224a63"


def test_late_jobs_in_computed_tenths_cost_what_whole_tenths_do():
    for seed in range(100):
        draw = random.Random(seed)
        tenths, due, weight = ([draw.randint(1, top) for _ in range(20)] for top in (12, 70, 9))
        instance = gs.Instance([k * 0.1 for k in tenths], [k / 10 for k in due], weight)
        result = gs.solve(instance, "late-jobs", device="cpu")
        on_time = {0: 0}  # the most weight that can be on time, by the time that it takes
        for end, length, gain in sorted(zip(due, tenths, weight, strict=True)):
            for now, kept in list(on_time.items()):
                if now + length <= end:
                    on_time[now + length] = max(on_time.get(now + length, 0), kept + gain)
        assert (result.cost, result.status) == (sum(weight) - max(on_time.values()), "optimal")


@pytest.mark.parametrize("goal", GOALS)
def test_arrays_too_long_to_copy_cost_the_same(goal, monkeypatch):
    monkeypatch.setattr(rationals, "_LONGEST_LIST", 0)
    case, order = seeded_case(4, goal, "setups+release", top=6), [2, 0, 3, 1]
    cost = gs.evaluate(gs.Instance(**case), order, **GOALS[goal]).cost
    assert cost == pytest.approx(oracle.cost(case, GOALS[goal], order))


def hours(*values):
    return np.array(values, "m8[h]")


@pytest.mark.parametrize(
    "duration",
    [
        hours(4, 2, 6),
        hours(4, 2, 6).astype("m8[ns]"),
        list(hours(4, 2, 6).astype("m8[m]")),
        [np.timedelta64(240, "m"), datetime.timedelta(hours=2), pd.Timedelta("6h")],
        pd.Series(pd.to_timedelta([4, 2, 6], "h")),
        pd.to_timedelta([4, 2, 6], "h"),
    ],
)
def test_lengths_of_time_are_read_in_hours(duration):
    assert gs.Instance(duration, hours(5, 3, 9)) == gs.Instance([4, 2, 6], [5, 3, 9])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"due": hours(5, 3).astype("m8[ns]")}, "duration holds numbers with no unit"),
        ({"duration": hours(4, 2)}, "due holds numbers with no unit"),
        ({"duration": [hours(4)[0], 2], "due": hours(5, 3)}, "no unit"),
        ({"due": np.array(["2027-03-01", "2027-03-02"], "M8[ns]")}, "holds dates"),
        ({"due": pd.Series(pd.to_datetime(["2027-03-01", "2027-03-02"], utc=True))}, "holds dates"),
        ({"duration": np.array([1, 2], "m8[M]"), "due": hours(5, 3)}, "no fixed length"),
        ({"duration": hours(4, 2), "due": hours(5, "NaT")}, "NaT"),
        ({"weight": hours(1, 2)}, "weight holds NumPy time values"),
        ({"due": np.ma.masked_equal([5, -999], -999)}, "due has masked values"),
        ({"setup": [np.ma.masked_equal([0, 9], 9), [1, 0]]}, "setup has masked values"),
        ({"due": pd.Series([5, None], dtype="Int64")}, "due"),
    ],
)
def test_values_with_no_one_meaning_are_refused(fields, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.Instance(**{"duration": [4, 2], "due": [5, 3]} | fields)


def test_a_masked_array_that_hides_nothing_is_read():
    assert gs.Instance([4, 2], np.ma.masked_equal([5, 3], -999)) == gs.Instance([4, 2], [5, 3])


JOBS = pd.DataFrame(
    {"duration": [4, 2, 6, 1], "due": [5, 3, 9, 7], "weight": [2, 3, 1, 4]}, index=list("abcd")
)
SETUPS = pd.DataFrame(np.arange(16).reshape(4, 4), index=JOBS.index, columns=JOBS.index)


@given(st.lists(st.permutations("abcd"), min_size=5, max_size=5))
def test_labels_decide_which_value_is_whose(orders):
    duration, due, weight, rows, columns = orders
    shuffled = gs.Instance(
        JOBS.duration[duration], JOBS.due[due], JOBS.weight[weight],
        setup=SETUPS.loc[rows, columns], names=list("abcd"),
    )  # fmt: skip
    plain = {name: column.tolist() for name, column in JOBS.items()}
    assert shuffled == gs.Instance(**plain, setup=SETUPS.to_numpy(), names=["a", "b", "c", "d"])


def test_a_sorted_column_of_a_frame_with_row_numbers_is_aligned():
    jobs = JOBS.reset_index(drop=True)
    assert gs.Instance(jobs.duration, jobs.due.sort_values()).due.tolist() == [5, 3, 9, 7]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"due": JOBS.due.rename({"d": "e"})}, "has the label 'e'"),
        ({"due": JOBS.due.rename({"d": "a"})}, "lacks the label 'd'"),
        ({"setup": SETUPS.rename(columns={"a": "z"})}, "the columns of setup"),
        ({"duration": [4, 2, 6, 1], "weight": JOBS.weight[::-1]}, "different orders"),
    ],
)
def test_labels_that_disagree_are_refused(fields, cause):
    with pytest.raises(gs.InputError, match=cause):
        gs.Instance(**{"duration": JOBS.duration, "due": JOBS.due} | fields)


@pytest.mark.parametrize("unit", [1, 2**47 + 1, 2**57 + 1])
def test_flow_shop_times_are_exact_beyond_what_a_float_holds(unit):
    duration = np.array([[3, 1, 2], [1, 4, 1], [2, 2, 5]]) * unit
    instance = gs.Instance(duration, [0, 0, 0], release=[0, unit, 9 * unit])
    schedule = gs.evaluate(instance, [1, 0, 2])
    finish = np.array([[5, 7, 9], [2, 6, 7], [11, 13, 18]]) * unit
    assert schedule.machine_finish.tolist() == finish.tolist()
    assert schedule.machine_start.tolist() == (finish - duration).tolist()
    assert schedule.cost == 34 * unit
