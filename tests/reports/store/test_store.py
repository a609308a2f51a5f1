import re
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reports.runs import empty_run
from tiprig.drivers.errors import InputError
from tiprig.reports.store.folders import artefact_path, check_store, clean_serial, tip_folder

AWKWARD = ["..", ".", "../../x", "/etc/x", "C:\\x", "a:b", "CON", "nul.txt", "com1", "COM¹", "T1."]
serials = st.sampled_from(AWKWARD) | st.text(
    st.characters(categories=["L", "N", "P", "S", "M"]), min_size=1, max_size=30
)


@given(serials)
def test_a_serial_gives_one_harmless_folder_in_the_store(serial):
    folder = tip_folder("store", serial)
    assert folder.parts[:-1] == ("store",)
    assert re.fullmatch(r"[A-Za-z0-9][\w+-]{0,63}", folder.name, re.ASCII)
    assert folder.name.upper() not in ("CON", "NUL", "COM1")


@pytest.mark.parametrize("serial", ["t1", "Muñeca-é", "Ωμέγας", "Straße", "Костыль"])
def test_case_accent_encoding_and_blanks_never_lose_a_tip(serial):
    spellings = [serial, serial.upper(), serial.lower(), f"\ufeff {serial}\r\n"]
    spellings += [unicodedata.normalize("NFD", spelling) for spelling in spellings]
    assert len({tip_folder("store", spelling) for spelling in spellings}) == 1


def test_distinct_serials_stay_apart_even_where_names_ignore_case():
    distinct = ["N1", "Ñ1", "A/B", "A-B", "A_B", "A B", "A.B", "T1", "T01", "T¹", "杖", "棒"]
    distinct += ["x" * 99 + "1", "x" * 99 + "2", tip_folder("store", "A/B").name, *AWKWARD]
    assert len({tip_folder("store", serial).name.lower() for serial in distinct}) == len(distinct)


def test_a_plain_serial_names_its_folder_and_a_simulated_run_says_so(tmp_path):
    run = empty_run(id="r-1", serial="tip-07", simulated=True)
    assert artefact_path(tmp_path, run) == tmp_path / "TIP-07" / "r-1-simulated.h5"
    assert artefact_path(tmp_path, empty_run(id="../up", serial="a")).parent == tmp_path / "A"


@pytest.mark.parametrize(
    ("serial", "said"),
    [(" ", "empty"), ("a\0b", "U.0000"), ("a\u200bb", "U.200B"), ("x" * 121, "120")],
)
def test_a_serial_that_cannot_be_read_back_is_refused(serial, said):
    with pytest.raises(InputError, match=said):
        clean_serial(serial)


def test_an_unusable_store_is_named_and_a_usable_one_left_clean(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"store .* is unusable \(a file stands"):
        check_store(tmp_path / "file", "T1")
    check_store(tmp_path / "store", "T1")
    assert not list((tmp_path / "store" / "T1").iterdir())
