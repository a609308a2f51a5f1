"""Samples as they fall due, for the emulators of instruments that stream."""

import math

import numpy as np
from numpy.typing import NDArray

from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.sim.emulators.emulator import Emulator
from tiprig.drivers.sim.faults import INTO_CAPTURE
from tiprig.drivers.sim.world.loadcell import NOMINAL
from tiprig.drivers.sim.world.turning import DEGREE, X, Y, Z, about, quaternions, unit
from tiprig.drivers.sim.world.world import World

Indices = NDArray[np.int64]
BACKLOG = 60.0
"""Seconds of samples that wait for a host which is not reading."""


class Ticker:
    """A source that has been sampling since long before, on its own crystal.

    A sample falls due `delay` seconds after it is taken.
    """

    def __init__(
        self, world: World, name: str, rate: float, clock_error: float, delay: float = 0.0
    ) -> None:
        self.world, self.rate, self._clock_error, self._delay = world, rate, clock_error, delay
        rng = world.rng(f"{name} power-on")
        self.since = world.clock.now()
        self._next = self.since + rng.uniform(0, 1 / rate)
        self._index = int(rng.integers(400_000))
        self._stamp = self._index / rate

    def skip(self) -> None:
        """The host drops what it has not read. `since` is when it last did."""
        self.since = self.world.clock.now()
        self._advance(self.since - self._delay, 1.0, 1.0)

    def due(self, pace: float = 1.0, stamped: float = 1.0) -> tuple[Indices, Floats, Floats]:
        """Numbers, true times and timestamps, at `pace` times the rate but claiming `stamped`."""
        now = self.world.clock.now() - self._delay
        self._advance(now - BACKLOG, pace, stamped)
        index, time, stamp = self._index, self._next, self._stamp
        steps = np.arange(self._advance(now, pace, stamped))
        times = time + steps * self._period(pace)
        return index + steps, times, stamp + steps / (self.rate * stamped)

    def _period(self, pace: float) -> float:
        return 1 / (self.rate * pace * (1 + self._clock_error))

    def _advance(self, until: float, pace: float, stamped: float) -> int:
        count = max(math.floor((until - self._next) / self._period(pace)) + 1, 0)
        self._index += count
        self._next += count * self._period(pace)
        self._stamp += count / (self.rate * stamped)
        return count


class TipFeed(Ticker):
    """The tip's channels but those wired to the DAQ, after any fault that spoils samples."""

    def __init__(self, world: World, rate: float | None = None) -> None:
        delay = world.effects["link-delay"] / 1000
        super().__init__(world, "tip", rate or world.tip.rate, world.tip.clock_error, delay)
        self._deaf = (math.inf, math.inf)

    def take(self) -> tuple[Indices, Recording]:
        """The numbers of the samples that are due, and those samples on the source's clock."""
        world, faults = self.world, self.world.faults
        if faults.active("unplugged-tip", self.since):
            raise ConnectionError("the cable is out")
        stamped = 0.5 if faults.active("wrong-rate") else 1.0
        index, time, stamp = self.due(
            stamped * (1.04 if faults.active("wrong-clock") else 1), stamped
        )
        sensed = world.tip.sense(time, world.kinematics(time), skip=world.daq_channels)
        channels = {name: faults.spoil(name, values) for name, values in sensed.channels.items()}
        recording = Recording(stamp, channels, sensed.units)
        if len(time) and faults.once("lost-samples", self.since):
            start = max(time[0], self.since + INTO_CAPTURE)  # however seldom the host reads
            self._deaf = (start, start + 0.31)
        if faults.active("silent-tip", self.since):
            self._deaf = (-math.inf, math.inf)
        heard = (time < self._deaf[0]) | (time >= self._deaf[1])
        return (index, recording) if heard.all() else (index[heard], recording.rows(heard))


class MotionFeed(Ticker):
    """The crutch as cameras see it: in a frame that is slightly off, and with jitter."""

    UNITS = dict.fromkeys(("ref_qw", "ref_qx", "ref_qy", "ref_qz"), "1")
    UNITS |= dict.fromkeys(axes("ref"), "m")

    def __init__(self, world: World) -> None:
        self._rng = world.rng("cameras")
        super().__init__(world, "cameras", 100.0, float(self._rng.normal(0, 20e-6)))

    def take(self) -> tuple[Indices, Recording]:
        index, time, stamp = self.due()
        state = self.world.kinematics(time)
        roll, pitch, yaw = self._rng.normal(0, 0.01 * DEGREE, (3, len(time)))
        jitter = about(X, roll) @ about(Y, pitch) @ about(Z, yaw)
        if askew := self.world.faults.size("markers-askew") * DEGREE:
            jitter = about(unit(self.world.rng("markers askew").normal(size=3)), askew) @ jitter
        seen = quaternions(state.rotation @ self.world.references.markers @ jitter)
        foot = state.foot + self._rng.normal(0, 0.0002, state.foot.shape)
        channels = dict(zip(self.UNITS, [*seen.T, *foot.T], strict=True))
        return index, Recording(stamp, channels, dict(self.UNITS))


class Streamer(Emulator):
    """Sends a feed's samples unasked. A subclass says how they are encoded."""

    def __init__(self, feed: TipFeed | MotionFeed) -> None:
        self.feed = feed
        self._noise = feed.world.rng("line noise")

    def encode(self, index: Indices, recording: Recording) -> bytes:
        raise NotImplementedError

    def connect(self) -> None:
        self.discard()

    def discard(self) -> None:
        if isinstance(self.feed, TipFeed) and "unplugged-tip" in self.feed.world.faults.fired:
            raise ConnectionError("the cable is out")
        self.feed.skip()

    def transmit(self) -> bytes:
        index, recording = self.feed.take()
        if not len(index):
            return b""
        data, faults = self.encode(index, recording), self.feed.world.faults
        if not isinstance(self.feed, TipFeed):
            return data
        if faults.active("babbling-tip", self.feed.since):
            return self._noise.integers(0x80, 0xF0, len(data), np.uint8).tobytes()
        if faults.once("line-noise", self.feed.since):
            middle = len(data) // 2
            return data[:middle] + self._noise.bytes(40) + data[middle + 25 :]
        return data


def tip_table(world: World) -> str:
    """The keys that the simulated tip has in the bench file, whatever its driver."""
    tip = world.tip
    ends = {name: f"{t.part.full_scale:.7g} {t.part.unit}" for name, t in tip.triads.items()}
    ranges = ", ".join(f'{name} = ["-{end}", "{end}"]' for name, end in ends.items())
    return (
        f'model = "{tip.model}"\n'
        f'mounting = "{tip.sheet.mounting}"\n'
        f'lever = "{tip.lever:g} m"\n'
        f'force_sensitivity = "{NOMINAL:g} N/V"\n'
        f'foot_radius = "{tip.foot_radius:g} m"\n'
        f'ranges = {{ {ranges}, force = ["0 V", "5 V"], incl = ["0 V", "5 V"] }}\n'
    )
