"""What is not installed is named, and never blamed on a cable. No test reaches a bus."""

import subprocess
import sys

import pytest
import pyvisa
import serial

from tiprig.drivers.errors import BenchFault, InputError, require
from tiprig.drivers.wire.ble import BleLink
from tiprig.drivers.wire.link import SerialLink
from tiprig.drivers.wire.visa import VisaLink

USB = "USB0::0x0957::0x0F18::SERIAL::0::INSTR"
WITHOUT_PYUSB = f"""
import sys
sys.modules["usb"] = None
from tiprig.drivers.wire.visa import VisaLink
VisaLink({USB!r}, "@py").open()
"""


def raising(error):
    def call(*arguments, **keywords):
        raise error

    return call


def test_the_real_pyvisa_py_without_pyusb_is_told_what_to_install():
    done = subprocess.run([sys.executable, "-c", WITHOUT_PYUSB], capture_output=True, text=True)
    said = done.stderr.splitlines()[-1]
    assert "Keysight IO Libraries" in said
    assert 'pip install ".[usb]"' in said
    assert "cable" not in said


def test_the_makers_visa_is_preferred_and_a_missing_one_is_named(monkeypatch):
    from pyvisa.ctwrapper import IVIVisaLibrary

    monkeypatch.delenv("PYVISA_LIBRARY", raising=False)
    monkeypatch.setattr(IVIVisaLibrary, "get_library_paths", lambda: ("visa64.dll",))
    chosen = raising(OSError("the maker's was chosen"))
    monkeypatch.setattr(pyvisa.highlevel, "get_wrapper_class", {"ivi": chosen}.get)
    with pytest.raises(BenchFault, match=r"No VISA library.*maker's was chosen.*Install"):
        VisaLink(USB).open()


def test_a_package_that_lacks_its_system_library_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "vendor_dll.py").write_text("raise RuntimeError('Visual C++ is not installed')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"installed but could not load \(Visual C\+\+"):
        require("vendor_dll", "standa", "It")


def test_a_computer_with_no_bluetooth_stack_is_told_so(monkeypatch):
    bleak = pytest.importorskip("bleak")
    monkeypatch.setattr(bleak, "BleakClient", raising(FileNotFoundError(2, "No such file")))
    with pytest.raises(BenchFault, match=r"no working Bluetooth.*bluez"):
        BleLink("F0:F1:F2:F3:F4:F5", ["2A37"]).open()


@pytest.mark.parametrize(
    ("platform", "error", "advice"),
    [
        ("win32", ["could not open port: PermissionError(13, 'Denied')"], "serial mouse"),
        ("win32", ["could not open port: FileNotFoundError(2, 'No file')"], "adapter's driver"),
        ("linux", [13, "could not open port: Permission denied"], "dialout"),
    ],
)
def test_a_port_that_the_system_withholds_is_explained(monkeypatch, platform, error, advice):
    monkeypatch.setattr(serial, "serial_for_url", raising(serial.SerialException(*error)))
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(BenchFault, match=advice):
        SerialLink("COM3", 9600).open()
