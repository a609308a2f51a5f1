import shutil
from pathlib import Path

import pytest

from tiprig.drivers.formats import ReadOptions, read_recording

KEPT = Path(__file__).parents[2] / "drivers" / "formats" / "kept" / "layout-1.json"


@pytest.fixture(autouse=True)
def layouts(tmp_path, monkeypatch):
    monkeypatch.setenv("TIPRIG_CONFIG", str(tmp_path / "config"))
    (tmp_path / "log.txt").write_text("0\t1,250\t2,500\n10\t1,500\t3,000\n")
    return tmp_path / "config" / "layouts"


def test_a_layout_is_saved_once_and_options_beside_it_win(cli):
    saved = ["--map", "acc_x=2 [g]", "--map", "force=3 [V]", "--rate", "99,5", "--decimal", "comma"]
    assert cli("layout", "save", "Bilbao", *saved).status == 0
    assert cli("layout", "list").out == "bilbao\n"
    assert '--map "force=3 [V]"' in cli("layout", "show", "BILBAO").out
    found = cli("inspect", "log.txt", "--layout", "bilbao", "--map", "force=1 [N]", "--json").json
    assert [(c["name"], c["unit"], c["max"]) for c in found["channels"][:2]] == [
        ("force", "N", 10),
        ("acc_x", "g", 1.5),
    ]
    assert found["channels"][0]["rate_hz"] == pytest.approx(99.5)


def test_a_layout_is_not_overwritten_unasked(cli):
    cli("layout", "save", "a", "--rate", 50)
    assert "--replace" in cli("layout", "save", "a", "--rate", 60).err
    assert cli("layout", "show", "a", "--json").json == {"rate": 50}
    cli("layout", "save", "a", "--rate", 60, "--replace")
    assert cli("layout", "show", "a", "--json").json == {"rate": 60}


@pytest.mark.parametrize(
    "words", [["../a", "--rate", 1], ["a"], ["a", "--map", "x"], ["a", "--mounting", "x,y"]]
)
def test_a_wrong_layout_is_not_saved(cli, layouts, words):
    assert cli("layout", "save", *words).status == 2
    assert not layouts.parent.exists()


def test_a_layout_of_format_1_still_loads(layouts, tmp_path):
    layouts.mkdir(parents=True)
    shutil.copy(KEPT, layouts / "old.json")
    recording = read_recording(tmp_path / "log.txt", ReadOptions(layout="old"))
    assert (recording["acc_x"].tolist(), recording.unit("force")) == ([-1.25, -1.5], "V")
    assert recording.info["mounting"][1] == [0, -1, 0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"format_version": 2}', "newer tiprig"),
        ('{"format_version": 1, "rat": 5}', "'rat'"),
        ('{"format_version": 1, "rate": "fast"}', "'rate'"),
        ("[1", "not a layout"),
    ],
)
def test_a_damaged_layout_is_refused(cli, layouts, content, words):
    layouts.mkdir(parents=True)
    (layouts / "a.json").write_text(content)
    assert words in cli("inspect", "log.txt", "--layout", "a").err
    assert "saved: a" in cli("inspect", "log.txt", "--layout", "b").err
