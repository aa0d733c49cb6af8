import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import gpu_sched as gs

pytestmark = pytest.mark.xdist_group("tardiness")
WEEK = {"start": "2027-03-01T08:00", "hours": "Mon-Fri 08:00-16:00"}


def test_a_frame_reads_as_its_file_does(data):
    assert gs.read(pd.read_csv(data / "orders.csv")) == gs.read(data / "orders.csv")
    keywords = WEEK | {"setups": data / "changeovers.csv"}
    assert gs.read(pd.read_csv(data / "week.csv"), **keywords) == gs.read(
        data / "week.csv", **keywords
    )


def test_the_types_of_pandas():
    frame = pd.DataFrame(
        {
            "Duration": pd.to_timedelta([90, 30, 60], unit="min"),
            "Due": pd.to_datetime(["2027-03-02", None, "2027-03-01"]),
            "Weight": np.array([0.1, 2, 3], np.float32),
            "Line": pd.Categorical(["A", "A", "B"]),
            "Release": pd.array([None, 1, 2], "Int64"),
            "After": [["y"], [], None],
        },
        index=["x", "y", "z"],
    )
    instance = gs.read(frame, where={"Line": "A"}, blank_due="never-late", **WEEK)
    assert (instance.names, instance.duration.tolist()) == (("x", "y"), [1.5, 0.5])
    assert (instance.due[0], instance.weight.tolist()) == (16, [0.1, 2])
    assert (instance.release.tolist(), instance.precedence.tolist()) == ([0, 1], [[1, 0]])


def test_a_frame_with_no_titles_takes_columns_by_number():
    instance = gs.read(pd.DataFrame([[4, 6], [2, 5]]), columns={"duration": 1, "due": 2})
    assert instance == gs.Instance([4, 2], [6, 5])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame({"p": [1, None], "d": [1, 2]}), "row 3, column 'p': the cell is empty"),
        (pd.DataFrame({"p": [1], "d": [pd.Timestamp("2027-03-02", tz="UTC")]}), "time zone"),
        (pd.DataFrame({"p": [np.inf], "d": [1]}), "not a finite number"),
        (pd.DataFrame(), "no table"),
        ([[1, 2]], "neither a DataFrame nor"),
    ],
)
def test_a_bad_frame_is_refused(frame, message):
    with pytest.raises(gs.InputError, match=message):
        gs.read(frame, **WEEK)


def test_the_plan_as_a_frame_has_the_users_columns_and_every_digit():
    orders = pd.DataFrame(
        {"Order": ["a", "b"], "Minutes": [50, 20], "Due (h)": [1, 0], "Who": ["x", None]}
    )
    result = gs.solve(gs.read(orders), device="cpu")
    for plan in (
        result.to_frame(),
        pickle.loads(pickle.dumps(dataclasses.replace(result))).to_frame(),
    ):
        assert list(plan) == [*orders, "start", "finish", "late by", "cost"]
        assert (plan["Order"].tolist(), plan["finish"].tolist()) == (["b", "a"], [1 / 3, 7 / 6])
        assert plan["Who"].isna().tolist() == [True, False]
    assert gs.read(plan).names == ("b", "a")
    assert "_instance" not in dataclasses.asdict(result)


def test_the_plan_of_an_instance_from_arrays():
    plan = gs.solve(gs.Instance([4, 2], [5, 3]), device="cpu").to_frame()
    assert plan.to_dict("list") == {
        "job": ["2", "1"], "due": [3, 5], "start": [0, 2], "finish": [2, 6], "late by": [0, 1],
        "cost": [0, 1],
    }  # fmt: skip
