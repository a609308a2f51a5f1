import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.drivers.wires import Scripted, each_variant, on_wire, opened_alone
from tiprig.drivers.errors import BenchFault, DataLost
from tiprig.drivers.recording import join
from tiprig.drivers.sim.emulators.u2300a import VARIANTS

GREETING = {
    b"*IDN?\n": b"Agilent Technologies,U2351A,TW1234,A.2008\n",
    b"SYST:ERR?\n": b'+0,"No error"\n',
    b"ACQ:SRAT?\n": b"1000\n",
    b"ROUT:CHAN:POL? (@101)\n": b"BIP\n",
    b"ROUT:CHAN:POL? (@102)\n": b"UNIP\n",
    b"ROUT:CHAN:RANG? (@101)\n": b"10\n",
    b"ROUT:CHAN:RANG? (@102)\n": b"+1.0E+01\n",
}
BLOCK = b"#800000004\xe0\x31\xe0\x31"
SHIFTING = {"daq-keeps-fragment": True, "daq-points-in-all": True, "daq-last-block": False}
CHANNELS = {"a": {"input": 101}, "b": {"input": 102, "polarity": "unipolar"}}


def started(replies=None):
    wire = Scripted(GREETING | {b"WAV:STAT?\n": [b"EPTY\n"]} | (replies or {}))
    daq = on_wire("u2300a", "daq", wire, resource="daq", channels=CHANNELS)
    daq.open()
    daq.start()
    return daq, wire


def test_the_vendors_example():
    daq, wire = started()
    wire.chunks = [b"DATA\n", BLOCK, b"FRAG\n"]
    found = daq.read()
    assert [*found["a"], *found["b"]] == pytest.approx([3.896, 6.948], abs=5e-4)
    assert {b"ROUT:SCAN (@101,102)\n", b"ROUT:CHAN:POL UNIP, (@102)\n"} < set(wire.heard)


@given(st.lists(st.integers(-32768, 32767), min_size=2, max_size=40), st.data())
def test_any_codes_survive_any_cutting_into_blocks_and_reads(codes, data):
    daq, wire = started()
    payload, stream = np.array(codes, "<i2").tobytes(), b""
    while payload:
        size = 2 * data.draw(st.integers(1, len(payload) // 2))
        stream += b"DATA\n#8%08d%b" % (size, payload[:size]) + b"\n" * data.draw(st.booleans())
        payload = payload[size:]
    cut = data.draw(st.integers(0, len(stream)))
    wire.chunks = [stream[:cut], b"", stream[cut:] + b"EPTY\n"]
    assert (daq.read()["a"] * 3276.8).round().tolist() == codes[:-1:2]


@pytest.mark.parametrize(
    "block",
    [*(BLOCK[:cut] for cut in range(len(BLOCK))), b"#899999998", b"#800000003abc", b"1.25,3.5,7\n"],
)
def test_a_block_that_is_cut_or_malformed_gives_no_samples(block):
    daq, wire = started()
    wire.chunks = [b"DATA\n", block]
    with pytest.raises(DataLost, match="WAV:DATA"):
        daq.read()


def test_a_reply_with_no_end_hits_the_cap():
    daq, wire = started()
    wire.chunks = [b"D"] * 10_000
    with pytest.raises(DataLost, match="over 256 bytes"):
        daq.read()


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ({b"*IDN?\n": b"Keithley,DAQ6510,1,1\n"}, "not a U2300A"),
        ({b"SYST:ERR?\n": b'-222,"Data out of range"\n'}, "refused its settings"),
        ({b"ACQ:SRAT?\n": b"999\n"}, "reads back 999"),
        ({b"ROUT:CHAN:RANG? (@102)\n": b"5\n"}, "reads back 5"),
        ({b"ROUT:CHAN:POL? (@102)\n": b"BIP\n"}, "reads back BIP"),
        ({b"WAV:STAT?\n": b"FRAG\n"}, "keeps old samples"),
        ({b"*IDN?\n": b""}, "sent nothing"),
    ],
)
def test_another_instrument_or_a_setting_not_kept_is_refused(replies, cause):
    with pytest.raises(BenchFault, match=cause):
        started(replies)


def test_a_daq_that_answers_but_sends_no_samples_is_a_fault():
    with opened_alone("daq") as (daq, simulated):
        daq.start()
        simulated.emulators["daq"].receive(b"*RST\n")
        simulated.world.clock.sleep(3)
        with pytest.raises(BenchFault, match="stopped sending"):
            daq.read()


def stream(daq, clock, seconds):
    parts = []
    for _ in range(round(seconds / 0.13)):
        clock.sleep(0.13)
        parts.append(daq.read())
    return join(parts)


@pytest.mark.parametrize("variants", [*each_variant(VARIANTS), SHIFTING])
def test_each_start_begins_afresh_in_every_variant(variants):
    options = {"variants": variants, "through_daq": ["incl_y"]}
    with opened_alone("daq", **options) as (daq, simulated):
        assert daq.identity()["model"] == "U2351A"
        for _ in range(2):
            daq.start()
            found = stream(daq, simulated.world.clock, 0.65)
            daq.stop()
            assert 600 <= len(found) <= 650
            assert found.time == pytest.approx(np.arange(len(found)) / 1000)
            assert np.abs(found["plate_fz"]).max() < 0.01
            assert found["photocell"] == pytest.approx(4.8, abs=0.01)
            assert found["incl_y"] == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize("variants", [False, True])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [("daq-overrun", "overran"), ("daq-late-reply", "nothing"), ("daq-partial-block", "only")],
)
def test_a_gap_is_never_joined_over_and_a_new_start_works(fault, cause, variants):
    with opened_alone("daq", faults=[fault], variants=variants) as (daq, simulated):
        clock = simulated.world.clock
        daq.start()
        with pytest.raises(DataLost, match=cause):
            stream(daq, clock, 2)
        with pytest.raises(DataLost):
            daq.read()
        daq.stop()
        daq.start()
        assert len(stream(daq, clock, 2.6)) == pytest.approx(2550, abs=50)


def test_the_daq_is_started_again_across_a_short_dropout():
    with opened_alone("daq", faults=["daq-overrun"]) as (daq, simulated):
        clock = simulated.world.clock
        daq.start()
        clock.sleep(1)
        with pytest.raises(BenchFault, match="overran"):
            daq.read()
        back = clock.now() + 1

        def check_cable():
            if clock.now() < back:
                raise ConnectionError("the cable is out")

        simulated.emulators["daq"].check_cable = check_cable
        daq.start()
        clock.sleep(0.5)
        assert len(daq.read()) >= 400
