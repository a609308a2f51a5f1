"""Whatever happened to a file, it is read or refused in a sentence."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.drivers.formats.makers.test_lvm import lvm
from tests.drivers.formats.makers.test_vicon import nexus
from tests.drivers.formats.makers.test_xsens import NEW
from tests.drivers.formats.table.test_table import CLEAN, SAME
from tiprig.drivers.errors import InputError

SAMPLES = [
    CLEAN, SAME["dated clock"], SAME["blanks"], SAME["units row"], lvm(size=2), lvm(x="No"),
    lvm(x="Multi", size=2), nexus(), NEW + "1\t100\t1\t2\t3\n2\t200\t1\t2\t3\n4\t400\t1\t2\t3\n",
]  # fmt: skip
SCRAPS = ["", "", "\n", ",", ";", "\t", " ", '"', "x", "-", "0", ":", "1e999", "#", "é", "9" * 30]
EDITS = st.tuples(
    st.integers(0, 999), st.sampled_from([0, 1, 2, 5, 20, 999]), st.sampled_from(SCRAPS)
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=300)
@given(st.sampled_from(SAMPLES), st.lists(EDITS, min_size=1, max_size=3))
def test_damage_never_ends_in_a_traceback(streams, content, edits):
    for place, length, scrap in edits:
        start = place * len(content) // 1000
        content = content[:start] + scrap + content[start + length :]
    try:
        recordings, message = streams(content), "trial.dat"
    except InputError as error:
        recordings, message = [], str(error)
    assert "trial.dat" in message
    assert all(len(values) == len(r) > 0 for r in recordings for values in r.channels.values())
