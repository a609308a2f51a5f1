import re

import pytest

from tiprig.drivers.errors import InputError
from tiprig.procedures import catalogue
from tiprig.run import limits


def test_the_default_file_holds_every_limit_unchanged():
    declared = {f"{p.name}.{own.name}": own for p in catalogue.procedures() for own in p.limits}
    assert limits.parse(limits.default_text()) == declared


@pytest.mark.parametrize("written", ['"19.6133 N"', '"2 kgf"', '" 0,0196133 kN "'])
def test_a_limit_may_be_in_any_unit_of_its_kind(written):
    assert limits.parse(f"[force]\nrms_error = {written}")[
        "force.rms_error"
    ].value == pytest.approx(19.6133)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_is_read(tmp_path, encoding):
    path = tmp_path / "limits.toml"
    path.write_text('[force]\nrms_error = { limit = "3 N", guard = 0.83 }\n', encoding)
    limit = limits.parse(limits.read_text(path))["force.rms_error"]
    assert (limit.value, limit.guard) == (3, 0.83)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[force]\nrms_error = 5", "force.rms_error: expected a value with its unit"),
        ('[force]\nrms_error = "5 deg"', "force.rms_error: expected a value with its unit"),
        ('[force]\nrms_error = "-5 N"', "above zero"),
        ('[force]\nrsm = "5 N"', "no limit force.rsm"),
        ('[forc]\nrms_error = "5 N"', "no procedure 'forc'"),
        ("[force]\nrms_error = { guard = 9 }", "guard from 0 to 3"),
        ("[force]\nrms_error = { gaurd = 1 }", "not 'gaurd'"),
        ('rms_error = "5 N"', "under a heading"),
        ("[force", "not valid TOML"),
    ],
)
def test_a_mistake_names_the_key_and_what_was_expected(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        limits.parse(text)


def test_an_empty_file_is_not_taken_for_the_defaults(tmp_path):
    (tmp_path / "limits.toml").touch()
    with pytest.raises(InputError, match="is empty"):
        limits.read_text(tmp_path / "limits.toml")
