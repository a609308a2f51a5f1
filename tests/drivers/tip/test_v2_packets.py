import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiprig.drivers.errors import DataLost
from tiprig.drivers.tip.v2.packets import FIELDS, Packet, Pairer, Sequencer, split, unpack

RATE = 50


def test_the_layout_is_that_of_the_published_table():
    first = "1001" + "1" * 16 + "0" * 31 + "1" + "0" * 78 + "1" + "0" * 24 + "10001"
    second = "1001" + "0" * 19 + "1" + "0" * 25 + ("0" * 18 + "11") * 3 + ("0" * 13 + "101") * 3
    packets = [int(bits.ljust(160, "0"), 2).to_bytes(20, "big") for bits in (first, second)]
    (counter, one), (again, two) = (split(packet, "msb-first") for packet in packets)
    assert (len(first), counter, again) == (160, 9, 9)
    assert dict(zip(FIELDS, unpack(one, two, "msb-first"), strict=True)) == {
        "force": 0xFFFF, "altitude": 1, "roll": 0, "pitch": 0, "yaw": 0,
        "acc_x": 1 << 24, "acc_y": 0b10001 << 20 | 1, "acc_z": 0,
        "gyr_x": 3, "gyr_y": 3, "gyr_z": 3, "mag_x": 5, "mag_y": 5, "mag_z": 5,
    }  # fmt: skip


def numbered(arrivals):
    """{the number given: the true number}, for (true number, arrival time) pairs."""
    sequencer = Sequencer(RATE)
    found = [sample for n, at in arrivals for sample in sequencer.add(at, n % 16, [n])]
    return {number: codes[0] for number, codes in found}


def in_connection_events(numbers, interval=0.03, drift=0.0):
    return [(n, np.ceil(n / RATE * (1 + drift) / interval) * interval) for n in numbers]


@pytest.mark.parametrize("lost", [1, 15, 16, 17, 32, 48, 100, 160])
def test_a_loss_of_any_length_leaves_a_gap_of_that_length(lost):
    found = numbered(in_connection_events([*range(50), *range(50 + lost, 200 + lost)]))
    assert all(given == true for given, true in found.items())
    assert 199 + lost in found
    assert len(found) >= (200 if lost < 16 else 170)


@pytest.mark.parametrize("drain", [1.5, 4, 1000])
@pytest.mark.parametrize("stall", [0.2, 0.32, 0.64, 1.5])
def test_a_backlog_is_not_taken_for_a_loss(stall, drain):
    arrivals = [
        (n, n / RATE if n < 50 else max(n / RATE, 1 + stall + (n - 50) / RATE / drain))
        for n in range(400)
    ]
    assert numbered(arrivals) == {n: n for n in range(400)}


def test_sixteen_lost_in_the_middle_of_a_burst_are_not_joined_over():
    kept = [*range(55), *range(71, 200)]
    found = numbered([(n, n / RATE if n < 50 else max(n / RATE, 1.42)) for n in kept])
    assert all(given == true for given, true in found.items())
    assert 199 in found


@pytest.mark.parametrize("drift", [-0.01, 0.01])
def test_a_clock_that_drifts_loses_nothing(drift):
    assert numbered(in_connection_events(range(6000), drift=drift)) == {n: n for n in range(6000)}


@given(st.lists(st.tuples(st.integers(0, 70), st.integers(1, 90)), max_size=5))
def test_no_pattern_of_losses_gives_a_sample_the_wrong_number(spells):
    kept = list(range(10))
    for lost, run in spells:
        kept += range(kept[-1] + 1 + lost, kept[-1] + 1 + lost + run)
    kept += range(kept[-1] + 1, kept[-1] + 60)
    try:
        found = numbered(in_connection_events(kept))
    except DataLost:
        found = None
    if found is None:  # only long losses on each other's heels may end the capture
        assert sum(lost >= 16 for lost, _ in spells) >= 2
        return
    assert all(given == true for given, true in found.items())
    assert kept[-1] in found


@pytest.mark.parametrize("characteristics", [1, 2])
@given(st.lists(st.tuples(st.integers(0, 190), st.integers(1, 70)), max_size=4))
def test_halves_of_different_samples_are_never_paired(characteristics, losses):
    lost = {at for start, count in losses for at in range(start, start + count)}
    pairer = Pairer(RATE, characteristics)
    sent = [n for n in range(300) if n not in lost]
    pairs = [pairer.add(Packet(n // 2 / RATE, n % characteristics, n // 2 % 16, n)) for n in sent]
    bodies = [(pair[0].body, pair[1].body) for pair in pairs if pair]
    assert all(first % 2 == 0 and second == first + 1 for first, second in bodies)
    assert len(bodies) >= (300 - len(lost)) // 2 - 3 * len(losses) - 1
