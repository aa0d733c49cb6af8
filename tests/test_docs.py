"""The manual's examples. `console` and `python` blocks run; in `sh` blocks, commands must parse."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

from gpu_sched_cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WORKED_EXAMPLE = ROOT / "docs" / "developing.md"


def every_page(pages=PAGES):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)


def check_parses(words):
    command, context = main, click.Context(main)
    while isinstance(command, click.Group):
        command, words = command.get_command(context, words[0]), words[1:]
    command.make_context("gpu-sched", words)


@every_page([page for page in PAGES if page != WORKED_EXAMPLE and blocks(page)])
@pytest.mark.xdist_group("docs")
def test_examples_run(page, cli, data, tmp_path, monkeypatch):
    shutil.copytree(data, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            for command, *shown in map(str.splitlines, text.split("$ gpu-sched ")[1:]):
                output = " ".join(cli(*shlex.split(command)).output.split())
                assert [line for line in shown if " ".join(line.split()) not in output] == []
        elif language == "sh":
            for command in re.findall(r"^(?:\S*/)?gpu-sched (.*)", text, re.MULTILINE):
                check_parses(shlex.split(command, comments=True))
        elif language == "json":
            cli("solve", "-", stdin=text)
        elif language == "toml" and "[[table]]" in text:
            Path("example.toml").write_text(text)
            cli("solve", "example.toml", "--strict", "--iterations", "1")
        elif language == "toml":
            Path("campaign.toml").write_text(text)
            cli("bench", "campaign.toml", "--methods", "au")


@every_page()
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.long
def test_worked_example_adds_an_objective(tmp_path):
    for package in ("gpu_sched", "kernels"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
    for language, text in blocks(WORKED_EXAMPLE):
        if language == "diff":
            title, *lines = text.splitlines(keepends=True)
            path = tmp_path / title.split()[1]
            before = "".join(line[1:] or "\n" for line in lines if line[0] != "+")
            assert path.read_text().count(before) == 1, title
            after = "".join(line[1:] or "\n" for line in lines if line[0] != "-")
            path.write_text(path.read_text().replace(before, after))
    (program,) = (text for language, text in blocks(WORKED_EXAMPLE) if language == "python")
    places = os.pathsep.join(map(str, (tmp_path, tmp_path / "kernels")))
    environment = os.environ | {"PYTHONPATH": places}
    subprocess.run([sys.executable, "-c", program], env=environment, cwd=tmp_path, check=True)
