"""The manual's commands and programs run, page by page, in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

import tiprig
from tiprig.procedures import catalogue

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = "".join(blocks(page, "console")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[2:] for line in lines if line.startswith("$ tiprig ")]


def expanded(word):
    """As a shell would."""
    return (sorted(Path().glob(word)) if "*" in word and "=" not in word else []) or [word]


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda page: page.name)
def test_the_commands_run(cli, monkeypatch, tmp_path, page):
    monkeypatch.setenv("TIPRIG_CONFIG", str(tmp_path / "config"))
    for words in commands(page):
        done = cli(*(part for word in words for part in expanded(word)))
        assert done.status == 0, (words, done.err)


def test_the_programs_of_the_api_page_run(cli):
    names = {}
    for program in blocks(ROOT / "docs" / "api.md", "python"):
        exec(program, names)
    assert names["finished"].run.verdict == "pass"


def test_the_api_page_lists_the_public_names_and_each_exists():
    listed = set(re.findall(r"`(\w+)[`(]", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert set(tiprig.__all__) <= listed
    assert all(callable(getattr(tiprig, name)) for name in tiprig.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [p.name for p in PAGES if p != ROOT / "README.md" and f"{p.name})" not in readme] == []


def test_the_example_procedure_runs(cli, monkeypatch):
    names = {}
    exec(blocks(ROOT / "docs" / "development.md", "python")[0], names)
    monkeypatch.setitem(catalogue._found_in("validation"), "zero", names["PROCEDURE"])
    (check,) = cli("calibrate", "--sim", "--serial", "T1", "--only", "zero", "--json").json[
        "checks"
    ]
    assert (check["name"], check["outcome"]) == ("zero.zero", "pass")
