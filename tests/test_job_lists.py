import csv
import io
import random
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpu_sched as gs
from gpu_sched.model.calendar import Calendar
from shop_files import KINDS
from test_formats import FILES
from workbooks import as_aligned, as_csv, as_ods, as_xlsx

HEADER = ["job", "duration", "due", "weight"]
JOBS = [["Tür", 2.5, 4, 3], ["Big lid", 1, 6.25, 1], ["Tap", 3, 5, 0.5]]
ROWS = [HEADER, *JOBS]
EXPECTED = gs.Instance([2.5, 1, 3], [4, 6.25, 5], [3, 1, 0.5], names=["Tür", "Big lid", "Tap"])
MONDAY = {"start": "2027-03-01T08:00", "hours": "Mon-Fri 08:00-12:00, 13:00-17:00"}

SAVED = {
    "plain": as_csv(ROWS),
    "windows": as_csv(ROWS, newline="\r\n").encode("utf-8-sig"),
    "old mac": as_csv(ROWS, newline="\r"),
    "western": as_csv(ROWS, ";", ",").encode("cp1252"),
    "unicode text": as_csv(ROWS, "\t", newline="\r\n").encode("utf-16"),
    "utf-16 with no mark": as_csv(ROWS).encode("utf-16-be"),
    "all quoted": as_csv(ROWS, decimal=",", quoting=csv.QUOTE_ALL),
    "declared separator": "sep=;\n" + as_csv(ROWS, ";"),
    "aligned": "Week 12\n\n" + as_aligned([HEADER, ["-" * 9] * 4, *JOBS]),
    "markdown": "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in [HEADER, ["---"] * 4, *JOBS]
    ),
    "fenced": f"```\n{as_csv(ROWS)}```\n",
    "no-break spaces": as_csv(ROWS).replace("Big lid", "Big\N{NO-BREAK SPACE}lid"),
    "a title of two words": as_csv([[*row, "setup crew"] for row in ROWS], "\t"),
    "synonyms": as_csv([["Order No.", "PROCESSING TIME [h]", "Deadline_hours", "Priority"], *JOBS]),
    "title and total": as_csv(
        [["Due soon, line 2"], [], *ROWS, ["Total", 6.5, "", 4.5], ["printed today"]]
    ),
    "unlabelled total": as_csv([*ROWS, [], ["", 6.5, "", ""]]),
    "units row": as_csv([HEADER, ["", "h", "h", ""], *JOBS]),
    "header again": as_csv([HEADER, JOBS[0], [], HEADER, *JOBS[1:]]),
    "across": as_csv(zip(*ROWS, strict=True)),
    "minutes": as_csv(
        [
            ["job", "duration (min)", "due (h)", "weight"],
            *([a, 60 * b, c, d] for a, b, c, d in JOBS),
        ]
    ),
    "clock": as_csv(
        [
            HEADER,
            ["Tür", "2:30", "4 h", "$3"],
            ["Big lid", "60 min", "6h15", 1],
            ["Tap", "3:00:00", "5:00", 0.5],
        ]
    ),
    "xlsx": as_xlsx(Notes=[["hello"]], Jobs=[[], *([None, None, *row] for row in ROWS)]),
    "xlsx clock": as_xlsx(
        Jobs=[HEADER, ["Tür", time(2, 30), 4, 3], ["Big lid", timedelta(hours=1), 6.25, 1], JOBS[2]]
    ),
    "ods": as_ods(ROWS),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "list.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return gs.read(path, **options)

    return read_content


@pytest.mark.parametrize("way", SAVED)
def test_the_same_list_however_it_was_saved(read, way):
    assert read(SAVED[way]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (
            as_csv(JOBS),
            "no header row",
            {"columns": {"job": 1, "duration": "B", "due": 3, "weight": 4}},
        ),
        (
            as_csv([["job", "duration", "Wann", "weight"], *JOBS]),
            "no due column.*'Wann'",
            {"columns": {"due": "wann"}},
        ),
        (
            as_csv([[*HEADER, "deadline"], *([*job, 9] for job in JOBS)]),
            "could each be the due column",
            {"columns": {"due": "due"}},
        ),
        (as_xlsx(March=[HEADER, JOBS[0]], April=ROWS), "--sheet", {"sheet": "april"}),
    ],
)
def test_a_doubt_is_named_and_an_option_settles_it(read, content, message, options):
    with pytest.raises(gs.InputError, match=message):
        read(content)
    assert read(content, **options) == EXPECTED


def test_a_detected_encoding_is_named_and_can_be_overridden(read):
    content = as_csv(ROWS).encode("mac_roman")
    assert "read as Windows-1252 text; --encoding" in " ".join(read(content).origin.notes)
    assert read(content, encoding="mac_roman") == EXPECTED
    assert "--encoding" not in " ".join(read(as_csv(ROWS)).origin.notes)


def test_an_accent_far_down_a_long_file_is_read(read):
    content = "job,p,d\n" + "".join(f"job number {job},1,2\n" for job in range(20_000)) + "Säge,1,2"
    assert read(content).names[-1] == "Säge"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("p,d\n1.250,3", {}, 1.25),
        ("p;d\n1.250;3,5", {}, 1250),
        ("p;d\n1.250;3", {"decimal": "."}, 1.25),
        ('p,d\n"1,250",3.5', {}, 1250),
        ("p;d\n1 250,5;3", {}, 1250.5),
        ("p;d\n1.250.000;3", {}, 1_250_000),
    ],
)
def test_thousands_and_decimals(read, text, options, expected):
    assert read(text, **options).duration[0] == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("p;d\n1.250;3", {}, "row 2, column 'p': '1.250' can be a decimal or 1250"),
        ('p,d\n"1,250",3', {}, "--decimal"),
        ("job,p,d\na,1,2\nb,-1,2", {}, "row 3, column 'p': -1 is negative"),
        ("job,p,d\na,1,2\nb,1", {}, "row 3, column 'd': the cell is empty"),
        ("job,p,d\na,1,2\nb,,", {}, "row 3, column 'p': the cell is empty"),
        ("job,p,d\na,nan,2", {}, "'nan' is not a number"),
        ("job,p,d\na,1,5,2", {}, "row 2 has 4 cells"),
        ("job,p,d\na,1,2\na,1,2", {}, "row 3, column 'job': 'a' is also the name in row 2"),
        ("job,a,b\np,1,x\nd,2,3", {}, "column C, row 'p'"),
        ("job,p,d,after\na,1,2,z", {}, "no job named 'z'"),
        ("job,p,d", {}, "no jobs"),
        ("p (h),d (days)\n1,2", {}, "how many working hours"),
        ("p,d\n1,2027-03-01", {}, "--start"),
        ("p,d\n1,03/04/2027", MONDAY, "--day-first.*--month-first"),
        ("p,d\n1,2027-02-30", MONDAY, "not a date that exists"),
        ("p,d\n1,2027-03-02\n1,soon", MONDAY, "'soon' is not a date"),
        ("p,d\n1,2027-03-02T10:00+02:00", MONDAY, "time zone"),
        ("p,d\n1,20270302\n1,20270303\n1,20270231", MONDAY, "'20270231' is not a date"),
        ("p,d\n1,2", {"hours": "Mon 8-9"}, "need --start"),
        ("p,d\n1,2", MONDAY | {"hours": "Mon-Fry 8-9"}, "not a day"),
        ("p,d\n1,2", MONDAY | {"holidays": ["xmas"]}, "holiday 'xmas'"),
    ],
)
def test_error_names_the_place_and_the_cause(read, text, options, message):
    with pytest.raises(gs.InputError, match=f"(?s)list.txt: .*{message}"):
        read(text, **options)


def test_a_job_named_total_stays_and_kilograms_are_no_priority(read):
    instance = read("job,p,d,Weight (kg)\na,1,2,50\nb,2,2,70\nTotal refit,5,9,10")
    assert (instance.names[2], instance.weight.tolist()) == ("Total refit", [1, 1, 1])
    assert "Ignored columns: 'Weight (kg)'." in instance.origin.notes


@pytest.mark.parametrize(
    ("due", "options", "hours"),
    [
        ("2027-03-02 14:30", {}, 13.5),
        ("2027-03-02", {}, 16),
        ("2.3.2027", {}, 16),
        ("Tue 2 Mar 2027", {}, 16),
        ("March 2, 2027 2:30 PM", {}, 13.5),
        ("02/03/27", {"day_first": True}, 16),
        ("03/02/2027", {"day_first": False}, 16),
        ("15/03/2027", {}, 88),
        ("2027-03-07 12:00", {}, 40),
        ("2027-02-26 16:00", {}, -1),
        ("2027-03-08", {"holidays": ["2027-03-02..2027-03-03", date(2027, 3, 6)]}, 32),
        ("2 days", {}, 16),
    ],
)
def test_due_dates_in_working_hours(read, due, options, hours):
    assert read(as_csv([["p", "d"], [1, due]]), **MONDAY, **options).due[0] == hours


def test_dates_in_a_workbook(read):
    rows = [
        ["p", "d", "release"],
        [1, date(2027, 3, 2), date(2027, 3, 2)],
        [1, datetime(2027, 3, 2, 9), None],
    ]
    instance = read(as_xlsx(Jobs=rows), **MONDAY)
    assert (instance.due.tolist(), instance.release.tolist()) == ([16, 9], [8, 0])


@given(start=st.integers(0, 24 * 7), step=st.integers(0, 24 * 20))
def test_calendar_equals_counting_hour_by_hour(start, step):
    begin, holiday = datetime(2027, 3, 1) + timedelta(hours=start), date(2027, 3, 10)
    calendar = Calendar(begin, "Mon-Thu 22:00-06:00; Sat 9-12", [holiday])

    def works(at):
        night = (at.weekday() <= 3 and at.hour >= 22) or (1 <= at.weekday() <= 4 and at.hour < 6)
        began = (at - timedelta(hours=6)).date()
        return began != holiday and (night or (at.weekday() == 5 and 9 <= at.hour < 12))

    worked = [at for at in (begin + timedelta(hours=k) for k in range(step)) if works(at)]
    assert calendar.hours_until(begin + timedelta(hours=step)) == len(worked)
    if worked:
        assert calendar.moment(len(worked), ending=True) == worked[-1] + timedelta(hours=1)
        assert calendar.moment(len(worked) - 1, ending=False) == worked[-1]


def test_a_holiday_takes_the_night_shift_that_begins_on_it():
    calendar = Calendar(datetime(2027, 3, 2, 22), "Mon-Fri 22:00-06:00", [date(2027, 3, 3)])
    assert calendar.moment(8, ending=True) == datetime(2027, 3, 3, 6)
    assert calendar.moment(8, ending=False) == datetime(2027, 3, 4, 22)


def test_a_day_of_night_shifts_is_one_shift(read):
    nights = {"start": "2027-03-01T22:00", "hours": "Mon-Fri 22:00-06:00"}
    instance = read("job,duration (days),due\na,2,2027-03-05 03:00\n", **nights)
    assert (instance.duration.tolist(), instance.due.tolist()) == ([16], [29])


@pytest.mark.parametrize("hours", ["Mon 22-6; Tue 5-9", "Sun 22-6; Mon 5-9", "Mon 8-12, 11-13"])
def test_shifts_may_not_overlap(hours):
    with pytest.raises(gs.InputError, match="overlap"):
        Calendar(datetime(2027, 3, 1), hours)


def test_flow_shop_and_predecessors(read):
    instance = read('job,M1,Machine 2,due,depends on\na,1,2,3,\n"b, c",4,5,6,a\nd,7,8,9,"a; b, c"')
    assert instance.duration.tolist() == [[1, 2], [4, 5], [7, 8]]
    assert instance.precedence.tolist() == [[0, 1], [0, 2], [1, 2]]
    assert read("cut,weld,due\n1,2,3", columns={"duration": "weld,cut"}).duration.tolist() == [
        [2, 1]
    ]


FAMILIES = [
    ["job", "duration (h)", "due", "family"],
    ["a", 1, 2, "red"],
    ["b", 1, 2, "Blue"],
    ["c", 1, 2, "red"],
]
MATRIX = [["minutes", "Red", "blue"], ["red", "", 30], ["blue", 90, 0], ["start", 6, 12]]
PAIRS = [
    ["from", "to", "time"],
    ["red", "blue", 0.5],
    ["blue", "red", "90 min"],
    ["", "red", 0.1],
    ["", "blue", 0.2],
]


@pytest.mark.parametrize("table", [MATRIX, PAIRS])
def test_changeovers_from_a_file_or_a_second_sheet(read, tmp_path, table):
    (tmp_path / "setups.csv").write_text(as_csv(table))
    for instance in (
        read(as_csv(FAMILIES), setups=tmp_path / "setups.csv"),
        read(as_xlsx(Jobs=FAMILIES, More=table)),
    ):
        assert instance.setup.tolist() == [[0, 0.5, 0], [1.5, 0, 1.5], [0, 0.5, 0]]
        assert instance.initial_setup.tolist() == [0.1, 0.2, 0.1]
    with pytest.raises(gs.InputError, match="from 'Blue' to 'red' is missing"):
        read(as_xlsx(Jobs=FAMILIES, More=table[:2]))


def test_size_limits(read, tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(300 << 20)
    with pytest.raises(gs.InputError, match="limit of 256 MB"):
        gs.read(tmp_path / "huge.csv")
    bomb = io.BytesIO(as_xlsx(Jobs=ROWS))
    with (
        zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/big.xml", "w") as part,
    ):
        for _ in range(257):
            part.write(bytes(1 << 20))
    far = as_xlsx(Jobs=[*ROWS, *[[]] * 5000, {16_000: 1}])
    repeated = as_ods(ROWS, 'table:number-rows-repeated="999999999"')
    for content in (bomb.getvalue(), far, repeated, "p,d\n" + "1,2\n" * 100_001):
        with pytest.raises(gs.InputError, match="limit"):
            read(content)


@pytest.mark.long
def test_fuzzed_files_end_in_an_instance_or_an_input_error(tmp_path, data):
    samples = [("list", content, {}) for content in SAVED.values()] + [
        (name, text, options) for name, (text, options, _) in FILES.items()
    ]
    samples += [(path.name, path.read_bytes(), {}) for path in sorted(data.glob("*.json"))]
    samples += [
        (
            "week.csv",
            (data / "week.csv").read_bytes(),
            MONDAY | {"setups": data / "changeovers.csv"},
        )
    ] * 4
    samples += [("book", as_xlsx(Jobs=FAMILIES, More=table), {}) for table in (MATRIX, PAIRS)]
    samples += [("shop", case.content, {}) for cases in KINDS.values() for case in cases[:3]]
    pieces = [
        b"",
        b"-",
        b",",
        b";",
        b"\n",
        b'"',
        b" ",
        b"\0",
        b"\xff",
        b"1e999",
        b"9" * 30,
        b"nan",
        b"0",
        b"[",
        b"null",
        b"1.5",
        b":",
        b"{}",
        b"total",
        b"9999-12-31",
        b"true",
    ]
    chance, outcomes = random.Random(0), set()

    def mutated(content):
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(content) + 1)
            content = (
                content[:place]
                + chance.choice(pieces)
                + content[place + chance.choice([0, 1, 1, 4, 30]) :]
            )
        return content

    def repacked(content):
        packed, source = io.BytesIO(), zipfile.ZipFile(io.BytesIO(content))
        with zipfile.ZipFile(packed, "w") as archive:
            for name in source.namelist():
                archive.writestr(
                    name,
                    mutated(source.read(name))
                    if "sheet" in name or "content" in name
                    else source.read(name),
                )
        return packed.getvalue()

    for name, content, options in samples * 40:
        content = content if isinstance(content, bytes) else content.encode()
        (tmp_path / name).write_bytes(
            repacked(content)
            if content.startswith(b"PK") and chance.random() < 0.7
            else mutated(content)
        )
        try:
            outcomes.add(type(gs.read_all(tmp_path / name, **options)[0]))
        except gs.InputError:
            outcomes.add(gs.InputError)
    assert outcomes == {gs.Instance, gs.InputError}
