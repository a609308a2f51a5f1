import numpy as np
import pytest

FORCE = np.random.default_rng(0).normal(100, 5, 40).round(3)


def catman(*channels):
    """Each channel is a name, a unit, a step in ms, and its cells."""
    header = [[name for name, *_ in channels], [unit for _, unit, *_ in channels]]
    header += [["04.03.25 10:00:00"] * len(channels), [f"dt ={c[2]} ms" for c in channels]]
    header += [["0"] * len(channels), ["Serial No. 1"] * len(channels), []]
    rows = [
        [str(c[3][n]).replace(".", ",") if n < len(c[3]) else "" for c in channels]
        for n in range(40)
    ]
    top = "HBM_CATMAN_DATAFILE_40\n\n04.03.2025\n10:00\n\n"
    top += f"CHANNELS: {len(channels)}\nSEPARATOR: 9\nMAXLINES: 40\n\n"
    return (top + "".join("\t".join(row) + "\t\n" for row in header + rows)).encode("cp1252")


@pytest.mark.parametrize("order", [1, -1])
def test_names_units_and_the_unrounded_time_are_read(read, order):
    time = ("Zeit  1 - Standardmessrate CH=1", "s", 5, (np.arange(40) / 200).round(2))
    recording = read(catman(*[time, ("Kraft CH=2", "N", 5, FORCE)][::order]), map=("force=Kraft",))
    assert recording.si("force", "force").tolist() == FORCE.tolist()
    np.testing.assert_allclose(recording.time, np.arange(40) / 200)
    assert not recording.notes


def test_each_rate_is_a_stream(streams):
    fast, slow = streams(catman(("F", "kN", 10, FORCE), ("Weg", "µm", 40, FORCE[:10])))
    assert (fast.rate, len(fast), slow.rate, len(slow)) == pytest.approx((100, 40, 25, 10))
