"""The instruments of one bench, by role."""

from dataclasses import dataclass, field, fields

from tiprig.drivers import interfaces as face
from tiprig.drivers.clock import Clock
from tiprig.drivers.operator import Desk


@dataclass
class Bench:
    """A role that the bench lacks is None. The roles are built and opened in this order."""

    clock: Clock
    desk: Desk = field(default_factory=Desk)
    servo: face.Servo | None = None
    daq: face.Daq | None = None
    tip: face.Tip | None = None
    force_plate: face.ForcePlate | None = None
    photocell: face.Photocell | None = None
    protractor: face.AngleReference | None = None
    weights: face.Weights | None = None
    gates: face.Gates | None = None
    motion: face.MotionCapture | None = None

    def __post_init__(self) -> None:
        self.desk.clock = self.clock

    def instruments(self) -> dict[str, face.Instrument]:
        """Those present, in the order in which they are opened."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}

    def stream_of(self, channel: str) -> str | None:
        """The role that delivers a tip's channel: `daq` where it is wired there, else `tip`."""
        for role, stream in (("daq", self.daq), ("tip", self.tip)):
            if stream is not None and channel in stream.units:
                return role
        return None


ROLES = tuple(role.name for role in fields(Bench) if role.default is None)
