import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True)), ""])


def ramp(times, unit="ms"):
    return table(f"time [{unit}],force [N]", times, range(len(times)))


def test_short_gaps_are_filled_and_marked_and_long_ones_are_not(read):
    kept = np.delete(np.arange(200), [20, 21, *range(100, 130)])
    recording = read(
        table("time [ms],force [N],photocell [V]", 10 * kept, 2 * kept, 5 * (kept > 20))
    )
    expected = np.delete(np.arange(200), range(100, 130))
    np.testing.assert_allclose(recording.time, expected / 100)
    np.testing.assert_allclose(recording["force"], 2 * expected)
    assert np.flatnonzero(recording["filled"]).tolist() == [20, 21]
    assert set(recording["photocell"]) == {0, 5}
    assert recording.info["timing"] == {
        "repeated": 0,
        "backward": 0,
        "gaps": 2,
        "lost": 32,
        "filled": 2,
    }
    assert "line 22" in recording.notes[0]
    assert "line 100" in recording.notes[1]


@given(st.integers(0, 1000))
def test_irregular_sampling_is_never_filled(read, seed):
    random = np.random.default_rng(seed)
    for steps in (random.exponential(10, 100), 10 * random.integers(1, 4, 100)):
        recording = read(ramp(np.cumsum(steps)))
        assert recording["force"].tolist() == list(range(100))


def test_slow_readings_are_never_filled(read):
    assert len(read(ramp(np.delete(np.arange(30), 9), "s"))) == 29


def test_stamps_rounded_to_milliseconds_are_regular(read):
    times = np.round(np.arange(300) * 1000 / 204.8)
    assert len(read(ramp(times))) == 300
    assert np.flatnonzero(read(ramp(np.delete(times, 50)))["filled"]).tolist() == [50]


@pytest.mark.parametrize(
    ("changes", "finding", "line"),
    [
        ({20: 190}, "repeated", 22),
        ({20: 210}, "repeated", 23),
        ({20: 210, 21: 200}, "backward", 23),
        ({20: 50}, "backward", 22),
    ],
)
def test_disorder_is_reported_and_nothing_is_invented(read, changes, finding, line):
    times = [changes.get(row, 10 * row) for row in range(50)]
    recording = read(ramp(times))
    assert (recording.time * 1000).round().tolist() == times
    (note,) = recording.notes
    assert f"1 {finding} timestamp(s), first at line {line}" in note


@pytest.mark.parametrize(
    ("unit", "step", "size"),
    [
        ("ms", 10, 2**16),
        ("ms", 10, 2**32),
        ("us", 10_000, 2**32),
        ("s", 0.01, 65.536),
        ("s", 0.01, 86400),
    ],
)
def test_a_clock_that_wraps_is_unwrapped(read, unit, step, size):
    recording = read(ramp((size + step * np.arange(-20.5, 20)) % size, unit))
    np.testing.assert_allclose(np.diff(recording.time), 0.01, atol=1e-6)
    assert "wraps 1 time(s), first at line 23" in recording.notes[0]


def test_midnight(read):
    assert read(ramp(["23:59:59.5", "00:00:00.0", "00:00:00.5"])).time.tolist() == [0, 0.5, 1]
    assert read(ramp(["12:59:59 PM", "1:00:00 PM"])).time.tolist() == [0, 1]


def test_a_restart_is_no_wrap(read):
    recording = read(ramp([*range(0, 5000, 10), *range(0, 500, 10)]))
    assert recording.info["timing"]["backward"] == 1
    assert recording.time.max() < 5


@pytest.mark.parametrize("size", [16, 256, 1000, 65536])
def test_a_counter_shows_lost_packets_across_its_wrap(read, size):
    kept = np.delete(np.arange(60), [29, 30])
    content = table("Counter,force [N]", (kept - 30) % size, kept)
    recording = read(content, rate=50)
    np.testing.assert_allclose(recording.time, np.arange(60) / 50)
    np.testing.assert_allclose(recording["force"], np.arange(60))
    assert recording.info["timing"]["filled"] == 2
    assert "2 lost sample(s)" in read(content).notes[1]


def test_the_counter_outranks_a_jittery_clock_but_not_a_lost_lap(read):
    index = np.arange(60)
    late = read(table("time [ms],counter", 10 * index + 10 * (index > 20), index))
    assert (len(late), late.notes) == (60, [])
    lap = read(table("time [ms],counter", 10 * index + 160 * (index > 20), index % 16))
    assert (len(lap), lap.info["timing"]["lost"]) == (60, 16)


def test_a_rate_that_contradicts_the_time_column_is_refused(read, refusal):
    content = ramp(range(0, 500, 10))
    assert "runs at 100 Hz" in refusal(content, rate=200)
    assert read(content, rate=101).rate == pytest.approx(100)
    bare = content.replace(" [ms]", "")
    assert read(bare, rate=100).duration == pytest.approx(0.49)
    assert "--rate 200" in refusal(bare, rate=200)


def test_a_rate_spaces_samples_under_a_coarse_clock(read, refusal):
    content = ramp(np.arange(7, 107) // 20, "s")
    assert read(content).info["timing"]["repeated"] == 94
    np.testing.assert_allclose(read(content, rate=20).time, np.arange(100) / 20)
    assert "runs at 20 Hz" in refusal(content, rate=50)


@pytest.mark.parametrize("start", [45356.5, 0.5])
def test_spreadsheet_days_are_not_taken_for_seconds(read, refusal, start):
    days = ramp(start + np.arange(200) / 100 / 86400, "s")
    assert all(words in refusal(days) for words in ("line 2", "--map 'time=time [day]'"))
    assert read(days, map=("time=time [day]",)).rate == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(("start", "rate"), [(45356.5, 2000), (0.5, 51200), (0, 1e6)])
def test_seconds_since_midnight_and_fast_clocks_are_seconds(read, start, rate):
    assert read(ramp(start + np.arange(200) / rate, "s")).rate == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize(("last", "rows"), [("1234.", 6), ("1234", 7)])
def test_a_last_number_that_lost_its_decimals_is_reported(read, last, rows):
    forces = ["10.5", "7.25", "1.5", "900.75", "3.5", "4.5", last]
    recording = read(table("time [ms],force [N]", range(7), forces).rstrip())
    assert len(recording) == rows
    assert "cut short" in recording.notes[0]


@pytest.mark.parametrize("wrong", [4214, 95214])
def test_a_lone_wrong_stamp_is_named_and_can_be_left_out(read, wrong):
    times = [wrong if row == 20 else 14_814 + 20 * row for row in range(50)]
    assert read(ramp(times)).info["backward_at"] in ("line 22", "line 23")
    recording = read(ramp(times), skip_bad_lines=True)
    np.testing.assert_allclose(recording.time, 14.814 + np.arange(50) / 50)
    assert (
        "Left out: 1 row (a time out of line with its neighbours; first at line 22)"
        in recording.notes[0]
    )
