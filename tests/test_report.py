"""The report in a real browser."""

import io
import re
import shutil
from datetime import datetime

import pytest
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright

from test_plans_and_reports import HOSTILE
from workbooks import as_csv

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.xdist_group("floor"),
    pytest.mark.skipif(not CHROMIUM, reason="needs Chromium"),
]
ON_TIME, LATE = (0, 114, 178), (213, 94, 0)
ROUTES = """order,op,machine,duration,due,customer
A,1,Saw,4,9,Alder
A,2,Mill,4,9,Alder
B,1,Saw,2,5,Birch
B,2,Lathe,10,5,Birch
C,1,Mill,3,9,Alder
"""
PLAN = "job,step,machine\nA,1,Saw\nC,1,Mill\nB,1,Saw\nA,2,Mill\nB,2,Lathe\n"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]
        yield driver.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def report(browser, cli, tmp_path):
    """Opens a command's page. No script may fail, and nothing else may be asked for."""
    page, path, trouble = browser.new_page(timezone_id="Asia/Tokyo"), tmp_path / "plan.html", []
    page.set_viewport_size({"width": 1200, "height": 1000})
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda line: line.type == "error" and trouble.append(line.text))
    page.on("request", lambda one: one.url != path.as_uri() and trouble.append(one.url))

    def opened(*words):
        cli(*words, "--report", path)
        page.goto(path.as_uri())
        expect(page.locator("#timeline")).to_have_attribute("aria-busy", "false", timeout=60_000)
        expect(page.locator("#view")).not_to_be_empty()
        return page

    yield opened
    page.close()
    assert trouble == []


@pytest.fixture
def routes(report, tmp_path):
    (tmp_path / "list.csv").write_text(ROUTES)
    (tmp_path / "plan.csv").write_text(PLAN)
    return report("evaluate", tmp_path / "list.csv", tmp_path / "plan.csv")


def point(page, time, lane):
    """On the screen, below the bar's label. Lanes count from 0."""
    page.locator("#chart").scroll_into_view_if_needed()
    return page.evaluate(
        """async ([time, lane]) => {
          for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
          const box = view.el.getBoundingClientRect(), { x_scale, y_scale } = view.frame;
          return [box.left + x_scale.compute(x(time)), box.top + y_scale.compute(lane + 0.78)];
        }""",
        [time, lane],
    )


def colours(page, *places):
    points = [point(page, *place) for place in places]
    picture = imread(io.BytesIO(page.screenshot()))
    return [tuple((255 * picture[int(y), int(x), :3]).round().tolist()) for x, y in points]


def in_view(page):
    point(page, 0, 0)
    return tuple(map(float, page.inner_text("#view").split(" to ")))


def column(page, table, place):
    return page.locator(f"#{table} tbody tr:visible td:nth-child({place})").all_inner_texts()


def test_hover_shows_the_planners_own_columns(routes):
    routes.mouse.move(*point(routes, 11, 0))
    assert routes.inner_text("#tip b") == "B"
    lines = dict(zip(*(routes.locator(one).all_inner_texts() for one in ("dt", "dd")), strict=True))
    wanted = {"step": "2", "machine": "Lathe", "start": "6", "late by": "11", "customer": "Birch"}
    assert lines.items() >= wanted.items()
    routes.mouse.move(*point(routes, 3, 0))
    expect(routes.locator("#tip")).to_be_hidden()


def test_a_search_lights_up_the_route_and_colours_follow_any_column(routes):
    a_saw, a_mill, b_lathe, c_mill = places = (1, 2), (7, 1), (11, 0), (1, 1)
    assert colours(routes, *places) == [ON_TIME, ON_TIME, LATE, ON_TIME]
    routes.fill("#find", "a")
    expect(routes.locator("#found")).to_have_text("A: Saw → Mill; finishes at 8, on time")
    routes.click("#zoom-all")
    *lit, late, other = colours(routes, *places)
    assert lit == [ON_TIME, ON_TIME]
    assert min(*late, *other) > 200
    for wanted, answer in (("alder", "2 jobs match"), ("nobody", "No job matches"), ("", "")):
        routes.fill("#find", wanted)
        expect(routes.locator("#found")).to_have_text(answer)
    routes.select_option("#colour", label="customer")
    alder, birch, again = colours(routes, a_saw, b_lathe, c_mill)
    assert alder == again != birch
    assert routes.locator("#legend span").all_inner_texts() == ["Alder", "Birch"]
    routes.mouse.click(*point(routes, *a_mill))
    expect(routes.locator("#find")).to_have_value("A")


def test_the_wheel_and_the_buttons_zoom_and_dragging_scrolls(routes):
    whole = in_view(routes)
    assert whole == pytest.approx((0, 16), abs=0.5)
    routes.mouse.move(*point(routes, 8, 1))
    routes.mouse.wheel(0, -200)
    expect(routes.locator("#view")).not_to_contain_text(str(whole[1]))
    begin, end = in_view(routes)
    assert 0 < begin < 8 < end < 15
    routes.click("#zoom-in")
    near = in_view(routes)
    assert near[1] - near[0] == pytest.approx((end - begin) / 2, abs=0.02)
    routes.mouse.move(*point(routes, 8.5, 1))
    routes.mouse.down()
    routes.mouse.move(*point(routes, 7.5, 1), steps=5)
    routes.mouse.up()
    assert in_view(routes) == pytest.approx([time + 1 for time in near], abs=0.3)
    routes.click("#zoom-all")
    assert in_view(routes) == whole


def test_tables_sort_by_value_and_filter(routes):
    finish = routes.locator("#jobs th", has_text="finish")
    finish.click()
    assert column(routes, "jobs", 2) == ["C", "A", "B"]
    finish.click()
    assert column(routes, "jobs", 2) == ["B", "A", "C"]
    routes.fill("#jobs [type=search]", "ALDER")
    assert column(routes, "jobs", 2) == ["A", "C"]
    routes.check("#operations [type=checkbox]")
    assert column(routes, "operations", 2) == ["B", "B"]
    routes.click("#jobs tbody tr:visible")
    expect(routes.locator("#found")).to_contain_text("A: Saw → Mill")


def test_a_replan_shows_dates_closed_hours_and_what_changed(report, cli, data, tmp_path):
    folder, old = data / "moulding", tmp_path / "old.csv"
    old.write_text("job,machine\nM-101,P1\nM-104,P1\nM-108,P2\nM-102,P3\nM-107,P3\n")
    page = report("solve", folder / "tuesday.toml", "--replan", old, "--iterations", 20)
    changes = dict(zip(column(page, "changes", 1), column(page, "changes", 2), strict=True))
    assert re.fullmatch("moved from P3 to P[12]", changes["M-102"])
    assert (changes["M-115"], "M-107" in changes) == ("new", False)
    assert page.locator(".names li").all_inner_texts() == ["M-101"]
    assert page.inner_text("#view").startswith(f"{datetime(2027, 4, 6, 6):%a %Y-%m-%d %H:%M}")
    (running, night, stopped) = colours(page, (1, 0), (20, 1), (4, 2))
    assert running == ON_TIME
    assert max(*night, *stopped) < 250 and min(*night, *stopped) > 160
    assert "machine stands still" in page.inner_text("#legend")


def test_users_text_stays_text(report, tmp_path):
    names = [*HOSTILE, "</script><script>alert(1)</script>", "$$x$$", "<!--"]
    rows = [[name, 2, 99, f"<b>{name}"] for name in names]
    (jobs := tmp_path / "list.csv").write_text(as_csv([["job", "duration", "due", "<i>"], *rows]))
    page = report("evaluate", jobs, "--due-cv", 0.1)
    shown = [name.replace("\x1b", "\\x1b") for name in names]
    assert column(page, "jobs", 2) == shown
    page.select_option("#colour", label="<i>")
    page.mouse.move(*point(page, 3, 1))
    assert page.locator("#tip dd").last.inner_text() == f"<b>{names[1]}"
    assert page.locator("img, td *, dd *, option *").count() == 0
    assert "chance of being late" in page.inner_text("#jobs")
