import numpy as np
import pytest

from tiprig.bench.file import build_bench, parse_bench
from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Recording

BENCH = """format = 1
site = { latitude = "43 deg", height = "0 m" }
daq = { driver = "nidaqmx", device = "Dev1", channels = { plate_fz = { input = 0 } } }
[force_plate]
driver = "load-cell"
scale = "0.1 kN/V"
capacity = "700 N"
"""


def cell(keys=""):
    return build_bench(parse_bench(BENCH + keys)).force_plate


def volts(*values):
    values = np.resize(values, 40)
    return Recording(np.arange(40) / 1000, {"plate_fz": values}, {"plate_fz": "V"})


def test_force_is_volts_from_the_zero_times_the_certificates_scale():
    centred = cell('offset = "2.5 V"\ninverted = true')
    assert centred.zero(volts(2.48)) == pytest.approx(2)
    assert centred.force(volts(2.48, 0.48))[:2] == pytest.approx([0, 200])


def test_an_amplifier_that_is_off_zero_and_an_overload_are_named():
    with pytest.raises(BadCapture, match=r"load cell reads 250 N.*force_plate\.offset"):
        cell().zero(volts(2.5))
    with pytest.raises(BadCapture, match="past its 700 N"):
        cell().force(volts(1, 7.1))
