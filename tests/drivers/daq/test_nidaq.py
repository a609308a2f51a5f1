import inspect
import sys
from dataclasses import replace

import pytest

from tiprig.drivers.bench import Bench
from tiprig.drivers.daq.nidaq import ADVICE, OVERRUNS, NiDaq, NiSettings
from tiprig.drivers.errors import BenchFault, DataLost, InputError
from tiprig.drivers.registry import Wiring
from tiprig.drivers.settings import read_settings
from tiprig.drivers.sim.emulators import nidaq as fake
from tiprig.drivers.sim.world.world import World


def built(variants=False, library=fake.library, **keys):
    world = World(variants=variants)
    table = {"device": fake.DEVICE, "channels": {"photocell": {"input": 1}}} | keys
    wiring = replace(Wiring(Bench(world.clock), world.clock), stand_in=library(world))
    return NiDaq(read_settings(NiSettings, table, "daq"), wiring), world


def test_every_call_on_the_fake_task_fits_the_real_package(monkeypatch):
    ni = pytest.importorskip("nidaqmx")
    from nidaqmx.task.collections import AIChannelCollection

    owners = dict.fromkeys(("start", "stop", "close", "read"), ni.Task)
    owners |= {"add_ai_voltage_chan": AIChannelCollection, "cfg_samp_clk_timing": ni.task.Timing}
    assert set(owners) == {n for n, m in vars(fake.Task).items() if callable(m) and n[0] != "_"}
    called = set()

    def checked(name, method):
        def call(*arguments, **keywords):
            inspect.signature(getattr(owners[name], name)).bind(*arguments, **keywords)
            called.add(name)
            return method(*arguments, **keywords)

        return call

    for name in owners:
        monkeypatch.setattr(fake.Task, name, checked(name, getattr(fake.Task, name)))
    daq, _ = built()
    for step in (daq.open, daq.start, daq.read, daq.stop, daq.close):
        step()
    assert called == set(owners)


def test_every_property_constant_and_code_is_the_real_package_s():
    ni = pytest.importorskip("nidaqmx")
    from nidaqmx.error_codes import DAQmxErrors as Codes
    from nidaqmx.system import Device
    from nidaqmx.task.channels import AIChannel

    for owner, names in {
        ni.Task: ("ai_channels", "timing", "in_stream", "devices"),
        ni.task.Timing: ("samp_clk_rate",),
        ni.task.InStream: ("avail_samp_per_chan",),
        AIChannel: ("ai_min", "ai_max"),
        Device: ("product_type", "serial_num"),
        ni.errors.DaqError: ("error_code",),
    }.items():
        assert all(isinstance(getattr(owner, name), property) for name in names)
    for member in (*fake.TerminalConfiguration, *fake.AcquisitionType):
        assert getattr(ni.constants, type(member).__name__)[member.name].value == member.value
    assert [Codes(code).name for code in (*OVERRUNS, *ADVICE)] == [
        "SAMPLES_NO_LONGER_AVAILABLE",
        "INPUT_FIFO_OVERFLOW_2",
        "INVALID_DEVICE_ID",
        "PHYSICAL_CHAN_DOES_NOT_EXIST",
        "INVALID_ATTRIBUTE_VALUE",
        "PAL_RESOURCE_RESERVED",
    ]


def test_the_real_package_s_errors_become_bench_faults(monkeypatch):
    ni = pytest.importorskip("nidaqmx")

    def no_driver():
        raise ni.errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(ni, "Task", no_driver)
    with pytest.raises(BenchFault, match="Could not find an installation"):
        built(library=lambda world: None)[0].open()


def test_without_the_extra_the_install_command_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "nidaqmx", None)
    with pytest.raises(InputError, match=r"pip install .*\[ni\]"):
        built(library=lambda world: None)[0].open()


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"device": "Dev9"}, "NI MAX"),
        ({"channels": {"a": {"input": 9, "wiring": "differential"}}}, r"daq\.channels"),
        ({"channels": {"a": {"input": 0, "range": "20 V"}}}, "range"),
        ({"rate": "249 kHz", "variants": True}, "runs at 252062 Hz"),
    ],
)
def test_a_setting_that_the_device_refuses_names_the_key(keys, advice):
    with pytest.raises(BenchFault, match=advice):
        built(**keys)[0].open()


def test_time_follows_the_rate_that_the_device_chose_even_for_one_channel():
    daq, world = built(variants=True, rate="10 kHz")
    daq.open()
    daq.start()
    world.clock.sleep(20)
    heard = daq.read()
    assert daq.rate == pytest.approx(10005.5, abs=0.1)
    assert heard.duration == pytest.approx(20, abs=0.002)
    assert heard["photocell"].mean() == pytest.approx(4.8, abs=0.001)


@pytest.mark.parametrize("variants", [False, True])
def test_a_host_that_stops_reading_is_told_of_the_overrun(variants):
    daq, world = built(variants)
    daq.open()
    daq.start()
    world.clock.sleep(31)
    with pytest.raises(DataLost, match="overran"):
        daq.read()
