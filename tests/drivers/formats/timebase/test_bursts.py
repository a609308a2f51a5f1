"""A hidden sample clock, seen through the ways in which computers stamp what they receive."""

import numpy as np
import pytest

from tests.drivers.formats.timebase.test_timing import ramp, table


def polled(taken, every, random):
    """A reader that wakes now and then, a little late, and empties its buffer."""
    wakes = np.cumsum(every * random.uniform(0.8, 1.2, int(2 * taken[-1] / every) + 9))
    stamps = wakes[np.searchsorted(wakes, taken)]
    return stamps + 2e-5 * (np.arange(len(taken)) - np.searchsorted(stamps, stamps))


def stalled(taken, random):
    """Prompt, but for a few times when the computer is busy."""
    stamps = taken + random.uniform(0, 0.1, len(taken)) * taken[1]
    for start in random.uniform(0.1, 0.8, 3) * taken[-1]:
        stamps[(stamps > start) & (stamps < start + 30 * taken[1])] = start + 30 * taken[1]
    return stamps


STAMPINGS = {
    "packets": lambda t, random: (
        t[np.minimum(np.arange(len(t)) // 4 * 4 + 3, len(t) - 1)] + np.arange(len(t)) % 4 * t[1] / 5
    ),
    "polled": lambda t, random: polled(t, random.uniform(3, 12) * t[1], random),
    "windows ticks": lambda t, random: np.ceil(t / 0.0469) * 0.0469,
    "whole seconds": lambda t, random: np.floor(t + random.random()),
    "stalls": stalled,
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("stamping", STAMPINGS)
def test_arrival_times_give_the_sample_clock_and_lose_nothing(read, stamping, seed):
    random = np.random.default_rng(seed)
    rate = random.uniform(30, 200)
    taken = np.arange(2000) / rate
    recording = read(ramp(STAMPINGS[stamping](taken, random).round(6), "s"))
    assert recording.time - recording.time[0] == pytest.approx(taken, abs=2 / rate)
    assert recording.rate == pytest.approx(rate, rel=1e-3)
    assert recording.info["timing"]["lost"] == 0
    assert "Changed: the times" in recording.notes[0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("lost", [12, 80, 3000])
def test_a_real_loss_among_bursts_stays_a_gap(read, seed, lost):
    random = np.random.default_rng(seed)
    start = random.integers(300, 1700)
    kept = np.delete(np.arange(2000 + lost), range(start, start + lost))
    recording = read(table("time [s],n", polled(kept / 100, 0.05, random).round(6), kept))
    assert recording.info["timing"]["gaps"] == 1
    assert recording.info["timing"]["lost"] == pytest.approx(lost, abs=1 + lost / 100)
    assert abs(np.diff(recording.time).argmax() + 1 - start) <= 6
    assert recording.rate == pytest.approx(100, rel=2e-3)


def test_a_counter_places_each_loss_exactly(read):
    kept = np.delete(np.arange(600), [100, 350, 351])
    stamps = polled(kept / 100, 0.05, np.random.default_rng(0)).round(6)
    recording = read(table("time [s],counter", stamps, kept))
    assert np.flatnonzero(recording["filled"]).tolist() == [100, 350, 351]


def test_a_sender_that_slows_down_is_followed(read):
    taken = np.cumsum(np.linspace(0.0098, 0.0102, 6000))
    recording = read(ramp(polled(taken, 0.04, np.random.default_rng(0)).round(6), "s"))
    assert np.ptp(recording.time - taken) < 0.04
    assert recording.info["timing"]["lost"] == 0


def test_a_rate_is_checked_against_the_sample_clock(read, refusal):
    content = ramp((np.arange(300) // 3 * 0.06 + np.arange(300) % 3 * 5e-5).round(5), "s")
    np.testing.assert_allclose(read(content, rate=50).time, np.arange(300) / 50)
    assert "runs at 50 Hz" in refusal(content, rate=100)
    assert read(content.replace(" [s]", ""), rate=50).rate == pytest.approx(50)


ROW = np.arange(1000)
OWN_CLOCKS = {
    "a card that stalls": ROW / 100 + ROW // 50 * 0.03,
    "spells of recording": ROW / 100 + ROW // 100 * 20,
    "a few readings of each weight": ROW / 10 + ROW // 5 * 30,
    "random events": np.cumsum(np.random.default_rng(0).exponential(0.01, 1000)),
    "a radio that loses most": np.flatnonzero(np.random.default_rng(0).random(3000) < 0.3) / 100,
    "a change of rate": np.r_[ROW[:500] / 1000, 0.5 + ROW[:500] / 50],
}


@pytest.mark.parametrize("name", OWN_CLOCKS)
def test_a_senders_own_uneven_clock_is_kept(read, name):
    times = OWN_CLOCKS[name].round(6)
    recording = read(ramp(times, "s"))
    measured = recording["filled"] == 0 if recording.has("filled") else slice(None)
    np.testing.assert_allclose(recording.time[measured], times)


def test_a_sample_written_twice_does_not_double_the_rate(read):
    recording = read(table("time [ms],n", ROW // 2 * 10, ROW // 2))
    assert recording.rate == pytest.approx(100)
