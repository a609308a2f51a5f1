"""Who walks, and along what path. Vary either with `dataclasses.replace`."""

from dataclasses import dataclass, field, replace
from typing import Literal

from tiprig.drivers.sim.gait.foot import Foot


@dataclass(frozen=True)
class Gait:
    """Mean values of one crutch's cycle. Angles are in degrees, as the papers give them."""

    cadence: float = 82.0
    """Steps a minute. A crutch cycle takes two steps."""
    stance: float = 0.6
    """Share of the cycle."""
    stride: float = 1.0
    load: float = 280.0
    """Peak force along the shaft."""
    fullness: float = 0.66
    """Mean load of a stance over its peak."""
    peak_at: float = 0.48
    """When the load peaks, as a share of the stance."""
    angles: tuple[float, float, float] = (-17.0, -4.0, 10.0)
    """Anteroposterior, at initial contact, peak load and terminal contact."""
    lean: float = 6.0
    """Of the shaft towards the body."""
    handle: float = 0.0
    """Of the handle about the shaft, from the direction of travel."""
    side: Literal["left", "right"] = "right"
    phase: float = 0.0
    """Delay in cycles. Two crutches drawn from one seed share their irregular beat."""
    irregularity: float = 0.04
    """Relative standard deviation of cycle time, stride and load."""
    drags: bool = False
    """Whether the foot slides along the floor instead of lifting."""
    body_mass: float = 70.0
    foot: Foot = field(default_factory=Foot)


@dataclass(frozen=True)
class Scenario:
    title: str
    path: tuple[tuple[float, float], ...]
    """For each cycle: its stride as a share of the usual one, and its turn in degrees."""
    gait: Gait = Gait()
    disturbance: float = 0.0
    """Peak field of a steel beam under the middle of the path, in tesla."""


def _straight(cycles: int) -> tuple[tuple[float, float], ...]:
    return ((1.0, 0.0),) * cycles


def _patient(
    number: int,
    mass: float,
    speed: float,
    cycle: float,
    stance: float,
    loads: tuple[float, float],
    angles: tuple[float, float, float],
    peak_at: float,
) -> Scenario:
    """A ten-metre walk test. `loads` are the peak and the mean, in % of body weight."""
    gait = Gait(
        cadence=120 / cycle,
        stance=stance / 100,
        stride=speed * cycle,
        load=loads[0] / 100 * mass * 9.804,
        fullness=loads[1] / loads[0],
        peak_at=peak_at,
        angles=angles,
        irregularity=0.07,
        body_mass=mass,
    )
    return Scenario(f"Patient {number}, 10 m", _straight(round(10 / gait.stride)), gait)


_ABOUT_TURN = ((0.4, 60.0),) * 3
_ZIGZAG = (*_straight(2), (0.7, 70.0), *_straight(2), (0.7, -70.0))

# The patients are those of tables 3.3 and 3.4 of Sesar Gil's thesis. The tables do not say when
# the load peaks: that is chosen to bring the mean stance angle near the published one.
SCENARIOS = {
    "out-and-back": Scenario("5 m out and back", (*_straight(5), *_ABOUT_TURN, *_straight(5))),
    "corridor": Scenario("30 m corridor", _straight(30)),
    **{
        f"handle-{angle}": Scenario(
            f"Straight, handle at {angle}°", _straight(8), replace(Gait(), handle=angle)
        )
        for angle in (0, 45, 90)
    },
    "zigzag": Scenario("Zigzag", _ZIGZAG * 2),
    "circle": Scenario("Circle", ((0.8, 30.0),) * 12),
    "patient-1": _patient(1, 77.8, 0.695, 1.48, 54.4, (14.0, 8.4), (-16.37, -7.73, 4.91), 0.32),
    "patient-2": _patient(2, 83.7, 0.646, 1.53, 56.6, (13.7, 8.2), (-21.02, -16.22, -3.33), 0.5),
    "patient-3": _patient(3, 62.8, 0.523, 1.94, 66.9, (27.6, 20.4), (-16.02, -3.11, 3.17), 0.42),
    "patient-4": _patient(4, 63.3, 0.147, 2.25, 71.4, (45.1, 27.3), (-14.52, -2.17, -3.89), 0.75),
    "dragging": Scenario(
        "Dragging the foot", _straight(12), Gait(cadence=65.0, stride=0.6, drags=True)
    ),
    "magnetic": Scenario("Straight, over a steel beam", _straight(12), disturbance=30e-6),
}
