"""What a procedure may ask of an instrument. All values are SI.

Every call ends within a deadline. A call that cannot do its job raises `BenchFault`.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from tiprig.drivers.recording import Floats, Recording


@runtime_checkable
class Instrument(Protocol):
    def open(self) -> None:
        """Connect and configure. Nothing moves."""

    def close(self) -> None:
        """Release the instrument. Safe when it is not open."""

    def identity(self) -> dict[str, str]:
        """`driver`, `model` and whatever else the open instrument tells of itself."""


@dataclass(frozen=True)
class ServoState:
    angle: float
    """Radians from the position at `open`; NaN with no encoder."""
    speed: float
    """As the drive reports it, with up to 0.4 rad/s of noise: judge by `angle` and `moving`."""
    moving: bool


@runtime_checkable
class Servo(Instrument, Protocol):
    max_speed: float
    max_turns: float
    """Net turns allowed either way from the position at `open`."""
    manual: bool
    """True where a person turns the rotor: no encoder, and no steady speed."""

    def move(self, angle: float, speed: float) -> float:
        """Start a relative move that ends by itself, and return its expected duration.

        A move past `max_speed` or `max_turns` is refused with `InputError`, never clamped.
        """

    def state(self) -> ServoState:
        """Raises `BenchFault` on a drive fault or a stall."""

    def stop(self) -> None:
        """Stop, and wait until the rotor is seen at rest, or raise `StopNotConfirmed`."""


@runtime_checkable
class Releasable(Protocol):
    """A driven servo that can be made safe for hands. Optional: test with `isinstance`."""

    def release(self) -> None:
        """Stop, disable the drive and read that back, or raise `BenchFault`.

        The rotor is then free. The next `move` enables the drive, from wherever the rotor is.
        """


@runtime_checkable
class Stream(Instrument, Protocol):
    """A source of samples on its own clock."""

    rate: float
    """The declared rate in Hz."""
    units: dict[str, str]
    """Channel name to unit."""

    def start(self) -> None:
        """Begin afresh: earlier samples are dropped, and the counts start from zero."""

    def read(self) -> Recording:
        """What came since the last read, perhaps nothing; does not wait.

        `info` counts since `start`: `lost_samples`, and `bad_frames` where framing can fail.
        It may give `ranges`, channel name to [low, high] at which the channel clips.
        Raises `DataLost` on an overrun and `BenchFault` when the source has gone silent.
        """

    def stop(self) -> None: ...


@runtime_checkable
class Daq(Stream, Protocol):
    """Channels in volts, named in the bench file. Time is the sample count over the rate."""


@runtime_checkable
class Tip(Stream, Protocol):
    """Raw channels, with `acc`, `gyr` and `mag` in the sensor's own axes."""

    model: str


@runtime_checkable
class MotionCapture(Stream, Protocol):
    """Ground truth: `ref_qw`, `ref_qx`, `ref_qy`, `ref_qz` turn the crutch frame into the global
    one, and `ref_x`, `ref_y`, `ref_z` are the position of the crutch's foot."""


@runtime_checkable
class ForcePlate(Instrument, Protocol):
    """A plate wired to the DAQ."""

    def zero(self, unloaded: Recording) -> float:
        """Take the baseline from a DAQ recording, and return it in newtons.

        Raises `BadCapture` when the plate is loaded, noisy or far from zero.
        """

    def force(self, daq: Recording) -> Floats:
        """Vertical force for each sample of a DAQ recording, positive under load."""


@runtime_checkable
class Photocell(Instrument, Protocol):
    """A gate wired to the DAQ, as its `photocell` channel."""

    def edges(self, daq: Recording) -> Floats:
        """The times at which the beam was broken, debounced."""


@runtime_checkable
class AngleReference(Instrument, Protocol):
    def incline(self, axis: str, angle: float) -> float:
        """Have the upright crutch tilted about `axis` to near `angle`; return the measured one."""


@runtime_checkable
class Weights(Instrument, Protocol):
    masses: tuple[float, ...]
    """The weights in the order in which they are stacked, in kg."""

    def stack(self, count: int, gravity: float) -> float:
        """Have the first `count` weights put on the tip, and return their force."""


@runtime_checkable
class Gates(Instrument, Protocol):
    def crossings(self) -> list[tuple[int, float]]:
        """(channel, seconds on the timer's clock) for each crossing since the last call."""
