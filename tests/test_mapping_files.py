"""Mapping files: their formulas, joins, options and faults; `inspect`, and `template`."""

import csv
import json
import random
import shlex
import tomllib
from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_sched as gs
import layouts
from gpu_sched.choices import TEMPLATES
from test_shop_exports import CASES, read, saved
from workbooks import as_xlsx

ORDERS = "Nalog,Artikl,Kom,Rok\nA,x,2,20\nB,y,3,9\n"
ROUTING = "Sifra,Red,Stroj,Prip,Takt\nx,1,Saw,1,2\nx,2,Mill,,3\ny,1,Mill,2,1\ny,2,Saw,0,1\n"
MAPPING = """\
[[table]]
file = "orders.csv"

[[table]]
file = "routing.csv"
on = { Artikl = "Sifra" }

[columns]
job = "Nalog"
operation = "Red"
machine = "Stroj"
duration = "[Prip] + [Kom] * [Takt]"
due = "Rok"
"""
ROUTES = [[{"Saw": 5}, {"Mill": 6}], [{"Mill": 5}, {"Saw": 3}]]
ONE_TABLE = '[[table]]\nfile = "orders.csv"\n[columns]\njob = "Nalog"\ndue = "Rok"\n'


@pytest.fixture
def shop(tmp_path):
    def written(mapping=MAPPING, orders=ORDERS, routing=ROUTING):
        for name, text in (
            ("shop.toml", mapping),
            ("orders.csv", orders),
            ("routing.csv", routing),
        ):
            (tmp_path / name).write_text(text)
        return tmp_path / "shop.toml"

    return written


def test_no_other_column_gets_a_role_or_a_warning(shop):
    orders = "Nalog,Artikl,Kom,Rok,Weight,Status,Release\nA,x,2,20,5,Done,1\nB,y,3,9,1,Open,2\n"
    found = gs.read(shop(orders=orders), strict=True)
    assert (found.routes, found.weight.tolist(), found.release) == (ROUTES, [1, 1], None)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("[a] + [b] * 2 - 1", 10), ("([a] + [b]) * 2", 18), ("[a] / [b] / 2", 1.75),
        ("ceil([a] / [b])", 4), ("MAX([a], [b], 8) - min([a], 3)", 5), ("-[b] + [a]", 5),
        ("[a] + [blank]", 7), ("[t [min]] * [a]", 21), ("[share] * [b]", 1.5),
        ("ceil([tenth] * 3 / 0.3)", 1), ("[a]", 7), ("a+b", 9), ("[t [min]] + [clock (min)]", 93),
    ],
)  # fmt: skip
def test_formulas_are_exact(formula, value, shop):
    orders = "Nalog,Rok,a,b,blank,t [min],share,tenth,clock (min)\nA,1,7,2,,3,75%,0.1,1:30:00\n"
    found = gs.read(shop(f"{ONE_TABLE}duration = {json.dumps(formula)}", orders))
    assert found.duration.tolist() == [value]


TREES = st.recursive(
    st.sampled_from([("[a]", Fraction(7)), ("[b]", Fraction(5, 2)), ("0.1", Fraction(1, 10))]),
    lambda parts: st.tuples(parts, parts).flatmap(
        lambda two: st.sampled_from([
            (f"({two[0][0]} + {two[1][0]})", two[0][1] + two[1][1]),
            (f"({two[0][0]} * {two[1][0]})", two[0][1] * two[1][1]),
            (f"({two[0][0]} / {two[1][0]})", two[0][1] / two[1][1]),
            (f"min({two[0][0]}, {two[1][0]})", min(two[0][1], two[1][1])),
            (f"ceil({two[0][0]})", Fraction(-(-two[0][1] // 1))),
        ])
    ),
    max_leaves=8,
)  # fmt: skip


@given(tree=TREES)
def test_random_formulas_give_what_fractions_do(tree, shop):
    path = shop(f'{ONE_TABLE}duration = "[a] * {tree[0]}"', "Nalog,Rok,a,b\nA,1,7,2.5\n")
    assert gs.read(path).duration.tolist() == [float(7 * tree[1])]


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').getcwd() + [Kom]", "[Kom].real", "[Kom] ** 9", "[Kom] if 1 else 2",
        "abs([Kom])", "[Kom] // 2", "[Kom] * 1e9", "[Kom] * 0x10", "ceil([Kom], 2)", "[Kom] [Kom]",
        "([Kom], 1)", "min(*[Kom])", "[Kom] +", "-" * 900 + "[Kom] *", "_0 + [Kom]",
        "[Kom]" + " + 1" * 300,
    ],
)  # fmt: skip
def test_a_formula_runs_no_code(formula, shop):
    with pytest.raises(gs.InputError, match=r"shop\.toml: line 6: duration: "):
        gs.read(shop(f"{ONE_TABLE}duration = {json.dumps(formula)}"))


def test_a_formula_takes_its_unit_from_titles_that_agree(shop):
    def hours(formula, more=""):
        orders = "Nalog,Rok (h),Kom,Run (min),Prep (h)\nA,9,2,30,1\n"
        found = gs.read(shop(f'{ONE_TABLE}duration = "{formula}"\n{more}', orders))
        return found.duration[0], len(found.origin.warnings)

    assert hours("[Kom] * [Run (min)]") == (1, 0)
    assert hours("[Prep] * 60 + [Kom] * [Run]", '[units]\nduration = "minutes"') == (2, 0)
    assert hours("[Kom] * [Run] / 60") == (1, 1)
    assert hours("[Prep] + [Run]") == (31, 1)


FAULTS = [
    (
        {"routing": ROUTING.replace("2,1\n", "2,x\n")},
        "line 12: routing.csv, row 4, column 'Takt': 'x' is not",
    ),
    (
        {"routing": ROUTING.replace("2,1\n", "2,\n")},
        "line 12: routing.csv, row 4, column 'Takt': the cell is empty",
    ),
    (
        {"routing": ROUTING.replace("2,1\n", "2,#N/A\n")},
        "line 12: routing.csv, row 4, column 'Takt': '#N/A' is a formula's",
    ),
    ({"routing": ROUTING.replace("Takt", "Tact")}, "line 12: duration has [Takt]: no such column"),
    (
        {"routing": ROUTING + "y,2,Saw,0,5\n"},
        "routing.csv, row 6, column 'Takt': 'B' has another value in routing.csv, row 5",
    ),
    ({"routing": ROUTING + "y,2,Saw,0,5\n"}, "The join with routing.csv multiplies the order"),
    ({"routing": ROUTING + "y,3,Saw,0,5,7\n"}, "routing.csv, row 6 has 6 cells"),
    (
        {"orders": ORDERS + "C,z,1,5\nD,,1,5\n"},
        "line 6: routing.csv has no row with 'Sifra' = 'z', which orders.csv, row 4 asks for",
    ),
    ({"orders": ORDERS + "C,z,1,5\nD,,1,5\n"}, "2 order(s) without a partner: C, D"),
    (
        {"orders": ORDERS + "A,y,1,5\n"},
        "line 9: orders.csv, row 4, column 'Nalog': 'A' is also the name in orders.csv, row 2",
    ),
    ({"orders": ORDERS.replace("20", "soon")}, "line 13: orders.csv, row 2, column 'Rok': 'soon'"),
    ({"orders": ORDERS.replace("Kom", "Takt")}, "line 12: duration has [Kom]: no such column"),
    ({"orders": ORDERS.replace("Rok\n", "Rok,Takt\n")}, "write 'orders.Takt' or 'routing.Takt'"),
    (
        {"orders": ORDERS.replace("Rok\n", "Rok,Rok\n")},
        "line 13: due = 'Rok': several columns have that title",
    ),
    (
        {"orders": ORDERS.replace("Artikl", "Item")},
        "line 6: 'Artikl', of the tables before: no such column",
    ),
    (
        {
            "mapping": MAPPING.replace("] * [Takt]", "] / [Prip]"),
            "routing": ROUTING.replace(",,", ",1,"),
        },
        "row 5",
    ),
    ({"mapping": MAPPING.replace("[Prip] +", "-9 +")}, "is negative"),
    (
        {"mapping": MAPPING.replace('operation = "Red"\nmachine = "Stroj"\n', "")},
        "multiplies the order",
    ),
    ({"mapping": MAPPING.replace("routing.csv", "gone.csv")}, "line 4: gone.csv: no such file"),
    ({"mapping": MAPPING.replace('on = { Artikl = "Sifra" }', "")}, "line 4: a later table needs"),
    ({"mapping": MAPPING.replace("on =", "onn =")}, "line 6: unknown key 'onn' (did you mean on?)"),
    ({"mapping": MAPPING.replace("due =", "dew =")}, "line 13: unknown column role 'dew'"),
    ({"mapping": MAPPING.replace('"Rok"', "Rok")}, "line 13: Invalid value"),
    ({"mapping": MAPPING.replace('"Rok"', "true")}, "line 13: True is neither a title"),
    (
        {"mapping": MAPPING.replace('"Nalog"', '"Stroj"')},
        "line 9: the orders are named in routing.csv",
    ),
    ({"mapping": MAPPING + "[units]\ndue = 'moons'"}, "line 15: unknown unit 'moons'"),
    ({"mapping": MAPPING + "[option]\nx = 1"}, "line 14: unknown section 'option'"),
    ({"mapping": MAPPING + "[options]\noutput = 'a.csv'"}, "line 15: unknown option 'output'"),
    ({"mapping": MAPPING + "[options]\nmethod = 'os:getcwd'"}, "belong on the command line"),
    (
        {"mapping": MAPPING + "[options]\nhours = 5"},
        "line 15: hours takes text in quotes or a list",
    ),
    ({"mapping": MAPPING + "[options]\nhours = 'often'"}, "line 15: working hours 'often'"),
    (
        {"mapping": MAPPING + "[options]\nwhere = 'Line=A'"},
        "line 15: --where Line=A: no such column",
    ),
    (
        {"mapping": MAPPING + "[options]\nsetups = 'gone.csv'"},
        "line 15: changeover table gone.csv: no such file",
    ),
    ({"mapping": "[columns]\njob = 'x'"}, "sections [[table]]"),
]


@pytest.mark.parametrize(("files", "cause"), FAULTS, ids=[cause for _, cause in FAULTS])
def test_an_error_names_the_line_and_the_row(files, cause, shop):
    with pytest.raises(gs.InputError) as refusal:
        gs.read(path := shop(**files))
    assert str(refusal.value).startswith(f"{path}: ")
    assert cause in str(refusal.value)


def test_a_join_says_what_it_multiplies_or_leaves_out(shop):
    def warnings(mapping, **files):
        return " ".join(gs.read(shop(mapping, **files)).origin.warnings)

    assert "The join multiplies orders" in warnings(MAPPING, routing=ROUTING + "y,2,Saw,0,1\n")
    assert "run once, on one of them" in warnings(MAPPING.replace('operation = "Red"\n', ""))
    steps_first = MAPPING.replace('Artikl = "Sifra"', 'Nalog = "Nalog"').replace("[Prip] + ", "")
    files = {"routing": ORDERS, "orders": "Nalog,Red,Stroj,Takt\nA,1,Saw,2\nA,2,Mill,3\n"}
    assert "are not planned: B" in warnings(steps_first, **files)


def test_rows_that_are_left_out_need_no_partner_and_no_figures(shop):
    orders = "Nalog,Artikl,Kom,Rok,Stanje\nA,x,2,20,open\nZ,z,?,1,done\nB,y,3,9,open\nTotal,,5,,\n"
    assert gs.read(shop(MAPPING + 'status = "Stanje"', orders)).routes == ROUTES


def test_an_optional_table_may_lack_rows(shop):
    mapping = ONE_TABLE.replace(
        "[columns]", "[[table]]\nfile = 'routing.csv'\non = 'Artikl'\noptional = true\n[columns]"
    )
    found = gs.read(shop(mapping + 'duration = "Kom"\nrelease = "Od"', routing="Artikl,Od\ny,4\n"))
    assert found.release.tolist() == [0, 4]


def test_options_hold_and_the_command_line_wins(shop, cli, tmp_path):
    (tmp_path / "off.txt").write_text("2027-03-02")
    options = """[options]
        objective = "makespan"
        start = 2027-03-01T08:00:00
        hours = ["Mon-Fri 08:00-16:00"]
        holidays = ["off.txt", 2027-03-03]
        available = { Mill = 1 }"""

    def solved(*words):
        return cli("solve", shop(MAPPING + options), "--json", "--device", "cpu", *words).objects[0]

    assert (solved()["cost"], solved()["operations"][-1]["finish"][:10]) == (12, "2027-03-04")
    assert solved("--objective", "tardiness")["cost"] == 0
    assert solved("--available", "Mill=0", "--column", "duration=Takt")["cost"] == 5
    assert solved("--where", "Artikl=x")["cost"] == 11
    assert gs.read(tmp_path / "shop.toml").origin.goal == {"objective": "makespan"}


def test_every_command_takes_a_mapping_file(shop, cli, tmp_path):
    path = shop(MAPPING + "[options]\nobjective = 'makespan'")
    assert cli("evaluate", path, "--json").objects[0]["cost"] == 11
    cli("stability", path, "--scenarios", "5", "--reference", "none", "--device", "cpu")
    cli("bench", path, "--store", tmp_path / "runs", "--device", "cpu")
    assert gs.load_runs(tmp_path / "runs")[["objective", "cost"]].values.tolist() == [
        ["makespan", 11]
    ]
    assert "Saw (5) > Mill (6)" in cli("inspect", path).stdout
    assert (
        "is the input file" in cli("solve", path, "-o", tmp_path / "routing.csv", status=2).stderr
    )


@given(seed=st.integers(0, 10**9))
def test_damaged_mappings_and_tables_end_in_an_instance_or_an_input_error(
    seed, tmp_path_factory, cli
):
    rng, folder = random.Random(seed), tmp_path_factory.mktemp("damaged")
    orders = [{"Nalog": f"N-{number}", "Rok": 9, "Vaga": 1} for number in range(3)]
    layout = rng.choice(layouts.LAYOUTS)(rng, orders)
    junk = ["", "-", "x", 0, -1, 1e30, "1,5", "a > b", "Pila:", "50%", "N-1", "(", "2027-01-01"]
    for _ in range(rng.randint(0, 3)):
        row = rng.choice(rng.choice(layout.tables))
        row[rng.choice([*row])] = rng.choice(junk)
    titles = [title for table in layout.tables for title in table[0]]
    roles = gs.formats.lists.choices.ROLES
    columns = layout.columns | {
        rng.choice(roles): rng.choice([*titles, "", titles[:2], f"[{titles[-1]}] * 2"])
        for _ in range(rng.randint(0, 2))
    }
    path = layouts.save(rng, layout._replace(columns=columns), folder)
    with suppress(gs.InputError):
        assert len(gs.read(path)) >= 1
    tables = sorted({*folder.iterdir()} - {path})
    assert tomllib.loads(cli("inspect", *tables).stdout)["table"]


def drafted(cli, folder, *words):
    cli("inspect", *words, "--output", folder / "draft.toml")
    return folder / "draft.toml"


@pytest.mark.parametrize("name", CASES)
def test_a_draft_gives_the_instance_of_its_list(name, tmp_path, cli, monkeypatch):
    case = CASES[name]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    words = [getattr(word, "name", word) for word in saved(case, tmp_path)]
    answer = f"{case.answer + 1}\n" * bool(case.refusal)
    cli("inspect", *words, "--ask", "--output", "elsewhere/draft.toml", stdin=answer)
    found = read(tmp_path / "elsewhere" / "draft.toml")
    assert found == gs.Instance(**case.expected)


@pytest.mark.parametrize(
    "collection", ["job-lists", "shop-exports", "misreads", "routings", "shop-floor"]
)
def test_drafts_of_lists_from_planners(collection, benchmarks, cli, tmp_path_factory, monkeypatch):
    if not (folder := benchmarks.parent / collection).is_dir():
        pytest.skip(f"there is no {collection} folder beside the benchmark sets")
    monkeypatch.chdir(folder)
    for row in csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines()):
        words = [row["file"], *shlex.split(row["options"])]
        if not row["file"].endswith(".toml"):
            draft = drafted(cli, tmp_path_factory.mktemp("draft"), *words)
            is_refused = row["least cost"] == "refuse"
            assert ("OPEN QUESTION" in draft.read_text("utf-8")) == is_refused
            assert is_refused or read(draft) == read(*words)


RANKED = (
    "Order,Hours,Due,Priority (1 = highest),Kone\nA,3,8,1,K1\nB,2,4,3,K1\nC,1,4,2,K2\nD,1,4,2,K2\n"
)


def test_a_draft_states_its_doubts_and_assumes_no_answer(tmp_path, cli):
    (path := tmp_path / "list.csv").write_text(RANKED)
    shown = cli("inspect", path)
    assert tomllib.loads(shown.stdout)["columns"] == {
        "job": "Order",
        "duration": "Hours",
        "due": "Due",
    }
    assert not tomllib.loads(shown.stdout)["options"]
    assert "# Not used: 'Kone', which holds K1, K2" in shown.stdout
    assert '#     machine = "Kone"' in shown.stdout
    assert "A 3 8 3" in " ".join(shown.stderr.split())
    (draft := tmp_path / "shop.toml").write_text(shown.stdout)
    assert "has an open question" in gs.read(draft).origin.warnings[0]


def test_inspect_asks_with_numbered_choices(tmp_path, cli):
    (path := tmp_path / "list.csv").write_text(RANKED)
    shown = cli("inspect", path, "--ask", stdin="9\n1\n--column machine=Kone\n")
    assert "  2. if the highest number does: --priority 1-lowest" in shown.stderr
    (draft := tmp_path / "shop.toml").write_text(shown.stdout)
    found = gs.read(draft, strict=True)
    assert (found.weight.tolist(), found.machine_names) == ([3, 1, 2, 2], ("K1", "K2"))


def test_a_draft_serves_the_next_export(tmp_path, cli):
    path = tmp_path / "list.csv"
    path.write_text("Order,Hours,Due,Status\nA,3,13/04/2027,Open\nB,2,14/04/2027,Open\n")
    draft = drafted(cli, tmp_path, path, "--start", "2027-05-01T00:00")
    path.write_text(
        "Week 2\n\nStatus;New;Due;Order;Hours\nDone;1;01/05/2027;B;2\nOpen;2;02/05/2027;C;1,5\n"
    )
    found = gs.read(draft, strict=True)
    assert (found.names, found.duration.tolist(), found.due.tolist()) == (("C",), [1.5], [48])


def test_users_text_stays_text_in_a_draft(tmp_path, cli):
    titles = ['Job\n[options]\nwhere = "x"', 'Hours "net" \\ [h]', "Due", "\x7f\u2028#"]
    (path := tmp_path / "a b.xlsx").write_bytes(
        as_xlsx(**{"It's": [titles, ["A", 3, 8, "x\ny = 1"], ["B", 1, 2, "z"]]})
    )
    draft = drafted(cli, tmp_path, path, "--column", "job=1", "--column", "duration=2")
    assert gs.read(draft) == gs.Instance([3, 1], [8, 2], names=["A", "B"])


def test_unknown_tables_are_joined_by_their_values(shop, cli, tmp_path):
    shop()
    draft = tomllib.loads(cli("inspect", tmp_path / "orders.csv", tmp_path / "routing.csv").stdout)
    assert draft["table"][1]["on"] == {"Artikl": "Sifra"}
    assert "duration" not in draft["columns"]


@pytest.mark.parametrize("kind", TEMPLATES)
def test_each_template_is_read_as_its_kind_of_shop(kind, tmp_path, cli):
    cli("template", path := tmp_path / "shop.xlsx", "--shop", kind)
    found = gs.read(path, strict=True)
    assert (found.shop or "one-machine", len(found)) == (kind, 5)
    assert found.has_setups == (kind in ("one-machine", "parallel"))
    assert "exists" in cli("template", path, status=2).stderr
