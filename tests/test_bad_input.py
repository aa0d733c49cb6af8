import math

import pytest

import gpu_sched as gs

GOOD = {"duration": [4, 2, 6], "due": [5, 3, 9], "names": ["a", "b", "c"]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duration": [4, -2, 6]}, "duration of job 'b' is -2: it cannot be negative"),
        ({"weight": [1, math.nan, 1]}, "weight of job 'b' is nan"),
        ({"due": [1, 2, math.inf]}, "due of job 'c' is inf"),
        ({"due": [1, 2, 10**30]}, "too large"),
        ({"due": [1, 2, 10**400]}, "64 bits"),
        ({"due": [1, 2]}, "3 jobs need 3 values, not 2"),
        ({"due": [1, None, 2]}, "None, which is not a number"),
        ({"due": ["1", "2", "3"]}, "not a number"),
        ({"duration": []}, "no jobs"),
        ({"duration": [[1, 2], [1], [1, 2]]}, "different lengths"),
        ({"duration": [1] * 100_001}, "limit is 100,000"),
        ({"names": ["a", "a", "c"]}, "two jobs have the name 'a'"),
        (
            {"setup": [[0, 1], [1, 0]]},
            "setup has the wrong shape: 3 jobs need 3 x 3 values, not 2 x 2",
        ),
        (
            {"duration": [[1, 1]] * 3, "initial_setup": [[1, 1]] * 3},
            "or 2 x 3 by machine, not 3 x 2",
        ),
        ({"duration": [[1, 1]] * 3, "initial_setup": [[1] * 3, [1, -1, 1]]}, "job 'b' is -1"),
        ({"deadline": [1, None]}, "deadline has the wrong shape"),
        ({"deadline": [1, None, "soon"]}, "deadline holds 'soon'"),
        ({"family": [0, 1, 0]}, "family and family_setup go together"),
        ({"family": [0, 2, 0], "family_setup": [[0, 1], [1, 0]]}, "job 'b' is 2, but the rows"),
        ({"family": [0, 1, 0], "family_setup": [[0, 1], [-1, 0]]}, "family '1' is -1"),
        ({"family": [0, 1, 0], "family_setup": [[0, 1]]}, "2 families need 2 x 2 values"),
        ({"family": list("xyx"), "family_setup": [[0, 1], [1, 0]]}, "'x', but .* no labels"),
        ({"family": list("xyx"), "family_setup": {"x": {"y": 1}}}, "change from 'y' to 'x'"),
        ({"family": [0] * 3, "family_setup": [[0]], "setup": [[0] * 3] * 3}, "cannot be combined"),
        ({"undated": [1, 1, 1]}, "leave some due date"),
        ({"precedence": [(0, 1), ("b", "c"), (2, 1)]}, "cycle: 'b' -> 'c' -> 'b'"),
        ({"precedence": [(0, 0)]}, "cycle: 'a' -> 'a'"),
        ({"precedence": [("a", "z")]}, "job 'z', which does not exist"),
        ({"precedence": [(0, 3)]}, "index 3"),
        ({"precedence": [0, 1]}, "not a .before, after. pair"),
        ({"cost_points": [[(2, 0), (1, 0)]] * 3}, "rising time"),
    ],
)
def test_instance_names_the_cause(change, message):
    with pytest.raises(gs.InputError, match=message):
        gs.Instance(**GOOD | change)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"objective": "tardyness"}, "did you mean tardiness"),
        ({}, {"device": "gpu"}, "unknown device"),
        ({}, {"device": "cuda:99"}, "pip install"),
        ({}, {"time_limit": -1}, "time_limit cannot be negative"),
        ({}, {"chains": 0}, "chains must be at least 1"),
        ({}, {"seed": 1.5}, "whole number"),
        ({}, {"params": {"alpha": 1}}, "unknown parameter"),
        ({}, {"solver": "highs"}, "does not take solver"),
        ({}, {"start_from": [0, 0, 1]}, "job 'a' appears 2 times"),
        ({}, {"start_from": [0, 1]}, "job 'c' is missing"),
        ({"precedence": [(1, 0)]}, {"start_from": [0, 1, 2]}, "job 'b' must come before job 'a'"),
        ({}, {"objective": "expected-late-jobs"}, "needs due_cv"),
        ({}, {"due_cv": 0.1}, "no effect"),
        ({}, {"duration_cv": 0.1}, "no effect"),
        ({}, {"objective": "piecewise"}, "needs cost_points"),
        ({"due": None}, {}, "needs due dates"),
        ({}, {"objective": max, "idle": "free"}, "Python cost function"),
        (
            {"duration": [[1, 1]] * 3},
            {"objective": "earliness-tardiness", "idle": "start"},
            "flow shop",
        ),
        (
            {"cost_points": [[(0, 5), (1, 4)]] * 3},
            {"objective": "piecewise", "idle": "free"},
            "falls for ever",
        ),
        ({"duration": [10**10] * 3, "weight": [10**10] * 3}, {}, "int64"),
    ],
)
def test_solve_names_the_cause(change, options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.solve(gs.Instance(**GOOD | change), **{"device": "cpu"} | options)


def test_instance_keeps_its_own_copy():
    due = [5, 3, 9]
    instance = gs.Instance([4, 2, 6], due)
    due[0] = 0
    assert instance.due[0] == 5
    with pytest.raises(ValueError, match="read-only"):
        instance.due[0] = 0
