"""Runs several of a bench's streams at once, and gathers what they deliver."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from types import TracebackType

import numpy as np

from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import BenchFault, TiprigError
from tiprig.drivers.interfaces import ServoState, Stream
from tiprig.drivers.recording import Recording, join

Watcher = Callable[[str, Recording], None]
SLOW_REPLY = 0.5
"""Seconds. A servo reply that took longer cannot be placed in time, and is not recorded."""
MOVE_MARGIN = 3.0
"""Seconds by which a move may outlast its expected duration."""
WATCHING = 0.5
"""The most seconds between polls while something is waited for, so that a tap is not missed."""
ARRIVAL = 0.05
"""Seconds between polls once a move is due to end."""


class Recorder:
    """A context manager that records `tip`, `daq`, `motion` and `servo`, as asked.

    Each recording keeps its own clock. Its `info` gains `declared_rate`, and `host_start` and
    `host_seconds` from the bench clock, by which a wrong rate shows. The DAQ's gains `ref_force`
    when `force_plate` is named, and `info["edges"]` when `photocell` is. The servo's holds
    `ref_angle` and `ref_rate` on the bench clock, counted from the start of the recording.
    """

    def __init__(self, bench: Bench, roles: Sequence[str], watcher: Watcher | None = None) -> None:
        present = bench.instruments()
        for role in roles:
            if role not in present:
                raise BenchFault(f"The bench has no {role}; add it to the bench file.")
        self._bench, self._roles, self._watcher = bench, set(roles), watcher
        if self._roles & {"force_plate", "photocell"}:
            self._roles.add("daq")
        self._streams: dict[str, Stream] = {
            role: getattr(bench, role) for role in ("daq", "tip", "motion") if role in self._roles
        }
        self._parts: dict[str, list[Recording]] = {role: [] for role in self._streams}
        self._spans: dict[str, list[float]] = {}
        self._servo: list[tuple[float, float, float]] = []
        self._began = 0.0
        self.servo_state: ServoState | None = None

    def __enter__(self) -> "Recorder":
        try:
            for role, stream in self._streams.items():
                stream.start()
                self._spans[role] = [self._bench.clock.now()] * 2
        except BaseException:
            self._stop_streams(quietly=True)
            raise
        self._began = self._bench.clock.now()
        self._bench.desk.pollers.append(self.poll)
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._bench.desk.pollers.remove(self.poll)
        try:
            # The motor comes before the streams, which may each take a deadline to give up.
            if error is not None and "servo" in self._roles and self._bench.servo is not None:
                self._bench.servo.stop()
        finally:
            self._stop_streams(quietly=error is not None)

    def _stop_streams(self, quietly: bool) -> None:
        for role in self._spans:
            with suppress(*([TiprigError] if quietly else [])):
                self._streams[role].stop()

    @property
    def running(self) -> set[str]:
        """The roles being recorded now."""
        return self._roles if self.poll in self._bench.desk.pollers else set()

    @property
    def elapsed(self) -> float:
        return self._bench.clock.now() - self._began

    def poll(self) -> None:
        """Read everything once."""
        clock, servo = self._bench.clock, self._bench.servo
        if "servo" in self._roles and servo is not None:
            asked = clock.now()
            self.servo_state = state = servo.state()
            if (took := clock.now() - asked) < SLOW_REPLY:
                self._servo.append((asked + took / 2 - self._began, state.angle, state.speed))
        for role, stream in self._streams.items():
            part = stream.read()
            self._spans[role][1] = clock.now()
            self._parts[role].append(part)
            if self._watcher is not None and len(part):
                self._watcher(role, part)

    def wait(
        self, seconds: float, until: Callable[[], bool] | None = None, every: float | None = None
    ) -> bool:
        """Record for `seconds`, or until `until()` holds, and return whether it did.

        `every` shortens the time between polls.
        """
        clock = self._bench.clock
        every = every or (WATCHING if until else math.inf)
        end = clock.now() + seconds
        while True:
            clock.sleep(min(clock.poll_interval, every, max(end - clock.now(), 0.0)))
            self._bench.desk.idle()
            if until is not None and until():
                return True
            if clock.now() >= end - 1e-9:
                return False

    def turn(
        self, angle: float, speed: float, tick: Callable[[], None] = lambda: None, every: float = 1
    ) -> None:
        """Move the rotor and record until it is at rest, calling `tick` after each poll."""
        servo = self._bench.servo
        if servo is None or not self._bench.desk.hands_clear:
            raise RuntimeError("A move needs a servo, and a mounting that the operator confirmed.")

        def arrived() -> bool:
            tick()
            return self.servo_state is not None and not self.servo_state.moving

        self._bench.desk.check()
        expected = servo.move(angle, speed)
        if not (
            self.wait(expected, arrived, every)
            or self.wait(0.1 * expected + MOVE_MARGIN, arrived, min(every, ARRIVAL))
        ):
            raise BenchFault(
                f"The servo did not finish a {expected:.1f} s move in time. "
                "Check that the rotor turns freely."
            )

    def streams(self) -> dict[str, Recording]:
        """All that has come so far."""
        found = {role: self.stream(role) for role, parts in self._parts.items() if parts}
        if self._servo:
            time, angle, speed = np.array(self._servo).T
            found["servo"] = Recording(
                time,
                {"ref_angle": angle, "ref_rate": speed},
                {"ref_angle": "rad", "ref_rate": "rad/s"},
                {"source": "The servo", "host_start": self._began},
            )
        return found

    def stream(self, role: str) -> Recording:
        """All that has come so far from one of `tip`, `daq` and `motion`."""
        if not self._parts[role]:
            self.poll()
        self._parts[role] = [join(self._parts[role])]
        whole = self._parts[role][0].rows(slice(None))
        start, end = self._spans[role]
        whole.info.setdefault("source", f"The {role}")
        whole.info.update(
            declared_rate=self._streams[role].rate, host_start=start, host_seconds=end - start
        )
        plate, photocell = self._bench.force_plate, self._bench.photocell
        if role == "daq" and "force_plate" in self._roles and plate is not None:
            whole.channels["ref_force"], whole.units["ref_force"] = plate.force(whole), "N"
        if role == "daq" and "photocell" in self._roles and photocell is not None:
            whole.info["edges"] = photocell.edges(whole).tolist()
        return whole
