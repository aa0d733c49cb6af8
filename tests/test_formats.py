"""The benchmark formats and JSON."""

import json

import pytest

import gpu_sched as gs
from cases import seeded
from gpu_sched.formats.json_format import to_json

TWO_JOBS = {"duration": [4, 2], "due": [5, 3], "weight": [1, 7]}
CICIRELLO = """Problem Instance: 1
Problem Size: 2
Begin Problem Specification
Process Times:
4
2
Weights:
1
7
Duedates:
5
3
Setup Times:
-1 0 6
-1 1 8
0 1 9
1 0 3
End Problem Specification
"""
WITHOUT_DUE = {"duration": [[4, 6, 1], [2, 8, 5]], "due": None, "weight": None}
FILES = {
    "wt2.txt": ("4 2 1 7 5 3\n", {}, {}),
    "bare.txt": ("4 2 1\n7 5 3\n", {"jobs": 2}, {}),
    "sips.dat": ("2\n4 5 1\n2 3 7\n", {}, {}),
    "wet.dat": ("2\n4 5 6 1\n2 3 8 7\n", {}, {"early_weight": [6, 8]}),
    "geiger.txt": ("2\n4 2\n1 7\n5 3\n", {}, {}),
    "sds.instance": (CICIRELLO, {}, {"setup": [[0, 9], [3, 0]], "initial_setup": [6, 8]}),
    "flow": (
        "2 2\n0 4 1 6\n0 2 1 8\nReldue\n-1 5 -1 1\n-1 3 -1 7\n",
        {},
        {"duration": [[4, 6], [2, 8]]},
    ),
    "sch.txt": (
        "1\n2\n4 6 1\n2 8 7\n",
        {"due_fraction": 0.6},
        {"early_weight": [6, 8], "due": [3, 3]},
    ),
    "tai": ("2 3\n4 2\n6 8\n1 5\n", {}, WITHOUT_DUE),
    "tai2_3.txt": (
        "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
        "  2  3  873654221  20  19\nprocessing times :\n 4 2\n 6 8\n 1 5\n",
        {},
        WITHOUT_DUE,
    ),
    "one.json": (json.dumps(TWO_JOBS), {}, {}),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", FILES)
def test_format_is_detected_and_read(tmp_path, name, encoding):
    text, options, extra = FILES[name]
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    assert gs.read(tmp_path / name, **options) == gs.Instance(**TWO_JOBS | extra)


@pytest.mark.parametrize("name", FILES)
def test_truncated_file_is_refused_by_name(tmp_path, name):
    text, options, _ = FILES[name]
    for cut in range(len(text.rstrip()) - 1):
        (tmp_path / name).write_text(text[:cut])
        with pytest.raises(gs.InputError, match=name):
            gs.read(tmp_path / name, **options)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dat", "2\n4 5 1\n-2 3 7\n", "line 3: -2 .* is negative"),
        ("a.dat", "2\n4 5 1\n2 nan 7\n", "line 3: 'nan' .* not a finite number"),
        ("a.dat", "1\n4 5 1\n2 3 7\n", "line 3: 3 more numbers follow"),
        ("a.dat", "999999\n4 5 1\n", "limit of 100,000"),
        ("a.txt", "3\n1 2 3\n1 2 3\n1 2 3\n", "sips or geiger"),
        ("a.txt", "1 2 3 4 5 6 7 8 9", "--jobs"),
        ("a.txt", "1\n2\n4 6 1\n2 8 7\n", "--due-fraction"),
        ("a.json", '{"duration": [1], "dues": [1]}', "did you mean due"),
        ("a.json", '{"duration": [1], "due": [1], "due": [2]}', "appears twice"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("wt1.txt", "1 1 1 2 2 2", "holds 2 instances"),
    ],
)
def test_error_names_the_place(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(gs.InputError, match=message):
        gs.read(tmp_path / name)


def test_json_holds_every_field(tmp_path):
    instances = [
        seeded(5, "piecewise", "setups+release+precedence"),
        seeded(4, "early-tardy", "flow"),
    ]
    (tmp_path / "both.json").write_text("\n".join(json.dumps(to_json(one)) for one in instances))
    assert gs.read_all(tmp_path / "both.json") == instances
