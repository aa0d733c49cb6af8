"""Lists that could give a wrong plan in silence: each is read rightly, warned of, or refused."""

import io
import json
import shlex
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_sched as gs
from gpu_sched.formats.sequences import sequence_from
from gpu_sched.model.goal import Goal
from gpu_sched.report.plan import Plan
from gpu_sched.report.plan_files import write_plans
from shop_files import DUE, HOURS, NAMES, PLAIN, START, listed, on_machines, plain_text, text
from test_shop_exports import fields, printed_options, read
from workbooks import as_ods, as_xlsx

pytestmark = pytest.mark.xdist_group("tardiness")
DAYS = ["2027-06-08", "2027-06-09", "2027-06-09", "2027-06-11"]
DATED = PLAIN | {"due": [48, 72, 72, 120]}
COUNTS, EACH = [6, 3, 10, 4], [0.5] * 4
TWO_MACHINES = "0", "1", "0", "1"
FIRST_THREE = {name: own[:3] for name, own in PLAIN.items()}


def plain(title, cells):
    return plain_text(f"job|duration|due|{title}", cells)


def dated(title, cells):
    return text(f"job|duration|due|{title}", NAMES, HOURS, DAYS, cells)


def by_the_piece(title, cells):
    return text(f"job|Qty|Hours per piece|due|{title}", NAMES, COUNTS, EACH, DUE, cells)


def own_setups(times):
    return PLAIN | {"setup": [times] * 4, "initial_setup": times}


# Each has one rule under a title that the vocabulary lacks: (list, options, answer, instance).
UNKNOWN_TITLES = {
    "machines in Finnish": (
        plain("Kone", ["Sorvi", "Jyrsin"] * 2), "", "machine=Kone",
        on_machines(["Jyrsin", "Sorvi"], "1", "0", "1", "0"),
    ),
    "machines by code": (
        plain("Stroj", ["K1", "K2", "K1, K2", "K2"]), "", "machine=Stroj",
        on_machines(["K1", "K2"], "0", "1", "01", "1"),
    ),
    "machines by number": (
        plain("Gép", [7, 8] * 2), "", "machine=Gép", on_machines("78", *TWO_MACHINES),
    ),
    "a machine for each": (
        plain("Runs on", ["Lathe 1", "Lathe 2", "Lathe 3", "Lathe 1"]), "", "machine=Runs on",
        on_machines(["Lathe 1", "Lathe 2", "Lathe 3"], "0", "1", "2", "0"),
    ),
    "weights": (
        plain("Tärkeys", [3, 1, 2, 5]), "", "weight=Tärkeys", PLAIN | {"weight": [3, 1, 2, 5]},
    ),
    "a fee": (
        plain("Contract fee per day", [300, 100, 200, 50]), "", "weight=Contract fee per day",
        PLAIN | {"weight": [300, 100, 200, 50]},
    ),
    "priorities in words": (
        plain("Kiireellisyys", ["high", "low", "high", "low"]), "", "weight=Kiireellisyys",
        PLAIN | {"weight": [2, 1, 2, 1]},
    ),
    "releases": (
        plain("Vroegste", [0, 1, 4, 0]), "", "release=Vroegste", PLAIN | {"release": [0, 1, 4, 0]},
    ),
    "release dates": (
        dated("Material in house", ["", "2027-06-08", "", ""]), START, "release=Material in house",
        DATED | {"release": [0, 24, 0, 0]},
    ),
    "a deadline": (
        plain("Senast", ["", "", 6, ""]), "", "hard_deadline=Senast",
        PLAIN | {"deadline": [None, None, 6, None]},
    ),
    "the date of a truck": (
        dated("Truck leaves", ["", "", "2027-06-10", ""]), START, "hard_deadline=Truck leaves",
        DATED | {"deadline": [None, None, 96, None]},
    ),
    "due dates marked as hard": (
        plain("Ehdoton", ["", "x", "", ""]), "", "hard_deadline=Ehdoton",
        PLAIN | {"deadline": [None, 3, None, None]},
    ),
    "setups": (plain("Omstel", [1, 0, 2, 1]), "", "setup=Omstel", own_setups([1, 0, 2, 1])),
    "one setup for all": (plain("Ställ", [1] * 4), "", "setup=Ställ", own_setups([1] * 4)),
    "predecessors": (
        plain("Edeltäjä", ["", "N-1", "", "N-2;N-3"]), "", "predecessors=Edeltäjä",
        PLAIN | {"precedence": [(0, 1), (1, 3), (2, 3)]},
    ),
    "pieces made": (
        by_the_piece("Gereed", [2, 0, "", 1]), "", "done=Gereed",
        PLAIN | {"duration": [2, 1.5, 5, 1.5]},
    ),
    "pieces left": (
        by_the_piece("Jäljellä", [2, 3, 10, 1]), "", "quantity=Jäljellä",
        PLAIN | {"duration": [1, 1.5, 5, 0.5]},
    ),
    "a share made": (
        plain("Valmius (%)", [50, 0, 0, 100]), "", "done=Valmius (%)",
        FIRST_THREE | {"duration": [1.5, 1.5, 5]},
    ),
    "finished in Dutch": (
        plain("Toestand", ["bezig", "bezig", "bezig", "klaar"]), "", "Toestand!=klaar", FIRST_THREE,
    ),
    "an unknown status": (
        plain("Status", ["open", "open", "open", "valmis"]), "", "Status!=valmis", FIRST_THREE,
    ),
    "a second stage": (
        plain("Maalaus", [1, 2, 4, 1]), "", "duration=duration,Maalaus",
        PLAIN | {"duration": list(zip(HOURS, [1, 2, 4, 1], strict=True))},
    ),
    "a time by the piece": (
        text("job|Qty|Stuks hours|due", NAMES, COUNTS, EACH, DUE), "",
        "time_per_piece=Stuks hours", PLAIN,
    ),
    "the only dates": (
        text("job|duration|Leverdag", NAMES, HOURS, DAYS), START, "due=Leverdag", DATED,
    ),
    "families": (
        as_xlsx(
            Jobs=listed("job|duration|due|Sävy", ["red", "blue"] * 2),
            Times=[["", "red", "blue"], ["red", 0, 2], ["blue", 1, 0]],
        ),
        "", "family=Sävy",
        PLAIN | {"setup": [[0, 2, 0, 2], [1, 0, 1, 0]] * 2, "initial_setup": [0] * 4},
    ),
}  # fmt: skip


@pytest.fixture
def saved(tmp_path):
    def save(content, options=""):
        path = tmp_path / "list.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return [path, *shlex.split(options)]

    return save


@pytest.mark.parametrize("name", UNKNOWN_TITLES)
def test_a_rule_under_an_unknown_title_is_warned_of_with_the_option_that_uses_it(name, saved):
    content, options, answer, expected = UNKNOWN_TITLES[name]
    words = saved(content, options)
    (warning,) = read(*words).origin.warnings
    (option,) = (one for one in printed_options(warning) if answer in one)
    settled = read(*words, *option)
    assert fields(settled) == fields(gs.Instance(**expected))
    assert not settled.origin.warnings or option[0] == "--where"
    with pytest.raises(gs.InputError, match="--strict"):
        read(*words, "--strict")
    assert read(*words, "--strict", *printed_options(warning)[-1]) == read(*words)


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Customer", ["Oak", "Elm"] * 2),
        ("Colour", ["red", "blue"] * 2),
        ("Notes", ["ring", "", "ring", ""]),
        ("Asiakas", ["Oak", "Elm", "Ash", "Fir"]),
        ("Tehdas", ["North"] * 4),
        ("Width", [3, 1, 2, 5]),
        ("Price", [3, 1, 2, 5]),
        ("Piirustus", [40211, 40388, 40107, 41002]),
        ("Actual hours", [3, 1, 2, 5]),
        ("Kirjattu", ["2027-05-20", "2027-05-28", "2027-06-01", "2027-06-02"]),
    ],
)
def test_a_harmless_column_gives_no_warning(title, cells, saved):
    assert read(*saved(dated(title, cells), f"{START} --strict")) == gs.Instance(**DATED)


def test_the_examples_and_their_plans_give_no_warning(data, cli, tmp_path):
    for name, options in ("orders", []), ("presses", []), ("week", ["--start", "2027-03-01"]):
        cli("evaluate", data / f"{name}.csv", *options, "--strict", "-o", tmp_path / "plan.csv")
        cli("evaluate", tmp_path / "plan.csv", *options, "--strict")


def test_a_warning_stands_under_the_cost_in_the_json_and_in_the_report(saved, cli, tmp_path):
    words = ["solve", *saved(plain("<i>Kone", ["A", "B"] * 2))]
    shown = cli(*words, "--report", tmp_path / "plan.html")
    assert "(proved optimal)\nWarning: '<i>Kone' is not used" in shown.stdout
    assert "Warning" not in shown.stderr
    assert "--column machine=" in cli(*words, "--json").objects[0]["warnings"][0]
    assert "Warning:</b> &#x27;&lt;i&gt;Kone" in (tmp_path / "plan.html").read_text()


ROUTING = text(
    "Order|Op|Work center|Hours|Due",
    ["A", "A", "B", "B"], [100, 20, 10, 20], ["Grind", "Saw", "Saw", "Grind"], HOURS, [9, 9, 4, 4],
)  # fmt: skip
SETUPS = [1, 0, 2, 1], [0, 3, 1, 0]
READ_RIGHTLY = {
    "a list as a program writes it": (
        plain("Machines", ["['A']", "['B']", '["A", "B"]', "[]"]), "",
        on_machines("AB", "0", "1", "01", "01"),
    ),
    "one of some numbered machines": (
        plain("Machine", ["Press 1", "", "", ""]), "--machines 2",
        on_machines(["Press 1", "Press 2"], "0", "01", "01", "01"),
    ),
    "an hourly output": (
        text("Auftrag|Menge|Stundenleistung|Termin", NAMES, COUNTS, [2] * 4, DUE), "", PLAIN,
    ),
    "an index": (text("job|p_j|d_j", NAMES, HOURS, DAYS), START, DATED),
    "numbered processes": (
        text("job|Process 1|Process 2|due", NAMES, HOURS, HOURS, DUE), "",
        PLAIN | {"duration": list(zip(HOURS, HOURS, strict=True))},
    ),
    "minutes and seconds": (
        text("job|duration|due", NAMES, ["3:00", "1:30", "5:00", "2:00"], DUE),
        "--unit duration=minutes", PLAIN,
    ),
    "components": (
        text("Order|Hours|Due|Osa", [*NAMES, "N-1"], [*HOURS, 3], [*DUE, 4], "abcde"), "", PLAIN,
    ),
    "pieces completed": (
        by_the_piece("Qty completed", [2, 0, "", 4]), "", FIRST_THREE | {"duration": [2, 1.5, 5]},
    ),
    "sizes": (
        text("job|L|W|D|Hours|Ship date", NAMES, [9] * 4, [4, 5, 6, 7], [1, 2] * 2, HOURS, DAYS),
        START, DATED,
    ),
    "a letter and a full title": (text("job|P|Hours|due", NAMES, [0] * 4, HOURS, DUE), "", PLAIN),
    "a second due date": (
        plain("No later than", ["", 2, "", ""]), "", PLAIN | {"deadline": [None, 2, None, None]},
    ),
    "names that add up": (
        plain_text("job|p|d"), "--machines A --machines B,C --machines 3",
        PLAIN | {"machines": list("ABC")},
    ),
    "shifts that add up": (
        text("job|p|due", NAMES, HOURS, DAYS), f"{START} --hours 'Mon 06:00-08:00' --hours 12-13",
        PLAIN | {"due": [4, 5, 5, 7]},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", READ_RIGHTLY)
def test_it_is_read_rightly(name, saved):
    content, options, expected = READ_RIGHTLY[name]
    assert fields(read(*saved(content, options))) == fields(gs.Instance(**expected))


@pytest.mark.parametrize(
    ("shop", "plan", "finishes"),
    [("parallel", [[0, 2], [1, 3]], [4, 4.5, 11, 6.5]), ("flow", range(4), [7, 11.5, 17.5, 19.5])],
)
@pytest.mark.parametrize(
    "titles", ["Saw time|Saw setup|Mill time|Mill setup", "M1|Setup M1|M2|Setup M2"]
)
def test_each_machine_has_its_own_setup_column(titles, shop, plan, finishes, saved):
    content = text(f"job|{titles}|due", NAMES, HOURS, SETUPS[0], HOURS, SETUPS[1], DUE)
    instance = read(*saved(content, f"--shop {shop} --strict"))
    assert gs.evaluate(instance, plan).finish.tolist() == finishes


def test_no_hint_plans_an_orders_operations_out_of_turn(saved):
    routes = [[{"Saw": 1.5}, {"Grind": 3}], [{"Saw": 5}, {"Grind": 2}]]
    assert read(*saved(ROUTING)).routes == routes
    assert read(*saved(ROUTING, "--column operation=Op --shop job")).routes == routes
    assert len(read(*saved(ROUTING, "--where 'Work center=Saw'"))) == 2
    whole = read(*saved(ROUTING, "--column operation=Op"))
    assert whole.names == ("A/100", "A/20", "B/10", "B/20")
    assert whole.precedence.tolist() == [[1, 0], [2, 3]]
    # B is sawn until 5 and ground until 7; A is sawn until 6.5 and ground until 10.
    assert gs.evaluate(whole, [[3, 0], [2, 1]]).cost == 3 + 1
    assert read(*saved(ROUTING, "--column 'machine=Work center'")) == whole
    assert "in any order" in read(*saved(ROUTING, "--column operation=")).origin.warnings[0]


def offered(content, saved):
    with pytest.raises(gs.InputError, match="no duration column") as refusal:
        read(*saved(content))
    return [words[1] for words in printed_options(refusal.value)]


def test_no_hint_takes_order_numbers_or_widths_for_durations(saved):
    numbers, widths = [40211, 40388, 40107, 41002], [600, 400, 450, 300]
    content = text("Tilaus|Order no|Sheet width|Kesto|due", numbers, numbers, widths, HOURS, DUE)
    assert offered(content, saved) == ["duration=Kesto"]
    assert offered(text("Order no|Width|due", numbers, widths, DUE), saved) == []


def test_a_hint_names_all_numbered_stages(saved):
    titles = [f"Vaihe {number}" for number in range(1, 7)]
    content = text(f"job|{'|'.join(titles)}|due", NAMES, *[HOURS] * 6, DUE)
    assert set(offered(content, saved)) == {f"duration={','.join(titles)}"}


@pytest.mark.parametrize(
    "legend",
    [[["Priority", "1 = highest, 3 = lowest"]], [["Priority"], [1, "urgent"], [3, "low"]]],
)
def test_a_legend_on_another_sheet_counts(legend, saved):
    content = as_xlsx(Orders=listed("job|p|d|Priority", [1, 3, 2, 3]), Key=legend)
    with pytest.raises(gs.InputError, match="--priority 1-highest"):
        read(*saved(content))


def with_release(cell):
    return listed("job|p|d|release|Notes", [1, 2, cell, 0], ["#REF!"] * 4)


def ods_with_an_error():
    content, plain_cell = io.BytesIO(), b'office:value-type="string"><text:p>#N/A'
    error = (
        b'office:value-type="string" office:string-value="" calcext:value-type="error"><text:p>#N/A'
    )
    with (
        zipfile.ZipFile(io.BytesIO(as_ods(with_release("#N/A")))) as old,
        zipfile.ZipFile(content, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(plain_cell, error))
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_xlsx(A=with_release("#N/A")), "row 4, column 'release': '#N/A' is a formula's error"),
        (ods_with_an_error(), "row 4, column 'release': '#N/A' is a formula's error"),
        (as_xlsx(A=with_release("=1+1")), "row 4, column 'release': its formula has no result"),
        (plain("after", ["", "#N/A", "", ""]), "row 3, column 'after': '#N/A'"),
        (plain("Machine", ["A", "#BEZUG!", "A", "B"]), "row 3, column 'Machine': '#BEZUG!'"),
    ],
    ids=range(5),
)
def test_an_error_is_not_a_blank(content, message, saved):
    with pytest.raises(gs.InputError, match=message):
        read(*saved(content))


def test_an_error_in_an_unused_column_is_kept(saved):
    content = as_xlsx(A=with_release(3))
    assert openpyxl.load_workbook(io.BytesIO(content))["A"]["E2"].data_type == "e"
    assert read(*saved(content)).origin.rows[0][-1] == "#REF!"


@pytest.mark.parametrize(
    "options",
    [
        "--start 2027-01-04 --start 2027-01-05",
        "--objective makespan --objective tardiness",
        "--day-first --month-first",
        "--column due=due --column due=weight",
        "--column due=due --column Termin=weight",
        "--unit due=h --unit due=min",
        "--param prices=0 --param prices=1",
        "--machines 2 --machines 3",
        "--machines A,B --available A=1 --available A=2",
    ],
)
def test_an_option_that_is_given_twice_and_cannot_add_up_is_refused(options, cli, data):
    assert "twice" in cli("solve", data / "orders.csv", *options.split(), status=2).stderr


def test_an_option_may_be_repeated_with_its_value(cli, data):
    assert "Cost 75.5" in cli("solve", data / "orders.csv", *["--seed", 1] * 2).stdout


AWKWARD = st.sampled_from(["job", "B", "B ", " B", "'=x", "=x", "1.0", "1", "", "Total", "a;b\tc"])


@settings(max_examples=150)
@given(
    names=st.lists(AWKWARD | st.text(max_size=4), min_size=1, max_size=4, unique=True),
    machines=st.sampled_from([1, 2, ["A", "a"], ["Säge", "Sage"], ["=A", "job"], ["2", "1"]]),
    ending=st.sampled_from(["csv", "tsv", "xlsx"]),
)
def test_a_plan_file_reads_back_whatever_the_names(names, machines, ending, tmp_path_factory):
    instance = gs.Instance([1] * len(names), [1] * len(names), names=names, machines=machines)
    jobs, path = list(range(len(names)))[::-1], str(tmp_path_factory.mktemp("plan") / f"a.{ending}")
    plan = jobs if machines == 1 else [jobs[1::2], jobs[::2]]
    write_plans(path, [Plan(instance, jobs, gs.evaluate(instance, plan), Goal())])
    assert sequence_from(path, instance) == plan


def test_machines_that_a_cell_cannot_tell_apart_are_refused(cli, tmp_path):
    shop, plan = '{"duration": [1, 1], "due": [0, 0], "machines": ["A", "A "]}', tmp_path / "a.csv"
    cli("evaluate", "-", "-o", plan, stdin=shop)
    assert "fits several machines" in cli("evaluate", "-", plan, stdin=shop, status=2).stderr


@pytest.mark.parametrize(
    ("shop", "fair"),
    [
        # The plain sort leaves the first job, which the urgent one needs, until the end.
        ({"duration": [1, 9, 9, 1], "due": [99, 30, 31, 2], "precedence": [[0, 3]]}, 0),
        # It would wait for the first job while the second could run.
        ({"duration": [1, 5], "due": [11, 12], "release": [10, 0]}, 0),
        (
            {"duration": [[1, None], [None, 1], [None, 4]], "shop": "parallel", "due": [2, 5, 6],
             "release": [3, 0, 0], "precedence": [[0, 1]]},
            2,
        ),
    ],
)  # fmt: skip
def test_the_saving_is_against_a_fair_dispatch(shop, fair, cli):
    said = cli("evaluate", "-", stdin=json.dumps(shop)).stdout
    assert said.endswith(f"earliest due first, which costs {fair}\n")
