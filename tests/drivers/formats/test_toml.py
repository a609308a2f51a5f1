import pytest

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.toml import parse_toml, read_toml


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 3000 + "]" * 3000,
        "a = " + "[\n" * 3000,
        "a = " + "{b = " * 3000,
        "a." * 50_000 + "b = 1",
        "[" + '"a" . ' * 30_000 + "b]",
    ],
    ids=["array", "array-over-lines", "inline-table", "dotted-key", "heading"],
)
def test_deep_nesting_is_refused(text):
    with pytest.raises(InputError, match="nested too deeply"):
        parse_toml(text)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(1 << 24)
    with pytest.raises(InputError, match="over 256 kB, so it is not a limits file"):
        read_toml(tmp_path / "huge.toml", "limits file", "")


def test_only_values_that_lack_their_quotes_get_them():
    dots = "." * 40 + "[" * 40
    text = f'a = 9,8 m/s²  # {dots}\nb = 1.5\nc = """\nd = 5 N\n"""\ne = "{dots}"\nf = 2030-01-02'
    found = parse_toml(text)
    assert found.pop("f").year == 2030
    assert found == {"a": "9,8 m/s²", "b": 1.5, "c": "d = 5 N\n", "e": dots}
