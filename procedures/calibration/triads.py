"""What the steps for three-axis sensors share: raw channels in, stated coefficients out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.units import COUNTS, SI, si_factor
from tiprig.procedures import in_use
from tiprig.procedures.correct import in_unit
from tiprig.procedures.fits.inertial.still import Still
from tiprig.procedures.fits.triad import Triad, rotation_vector, turn_effects
from tiprig.procedures.procedure import Job
from tiprig.procedures.results import Measurement, Result
from tiprig.procedures.setup import Setup
from tiprig.procedures.uncertainty import (
    coverage_factor,
    effective_freedom,
    rms_measurement,
    stated,
)

FORMULA = "corrected = matrix @ (raw - bias)"
LABELS = [*(f"matrix_{row}{column}" for row in "xyz" for column in "xyz"), *axes("bias")]


@dataclass(frozen=True)
class Sensor:
    prefix: str
    kind: str
    shown: str
    """The unit in which a technician reads it."""

    @property
    def channels(self) -> tuple[str, str, str]:
        return axes(self.prefix)

    def unit(self, recording: Recording) -> str:
        """The channels' unit: `counts`, or one of the right kind."""
        unit = recording.unit(*self.channels)
        if unit != COUNTS:
            recording.rows(slice(0)).si(self.channels[0], self.kind)
        return unit

    def read(self, recording: Recording, unit: str) -> Floats:
        return np.column_stack([in_unit(recording, n, unit, self.kind) for n in self.channels])

    def to_si(self, unit: str) -> float | None:
        return None if unit == COUNTS else si_factor(unit, self.kind)

    def stored(self, values: Mapping[str, Any], unit: str) -> Triad:
        """An earlier calibration, for readings in `unit`."""
        own, wanted = self.to_si(values["input_unit"]), self.to_si(unit)
        if (own is None) != (wanted is None):
            raise BadCapture(f"It is for readings in {values['input_unit']}, not in {unit}.")
        factor = own / wanted if own and wanted else 1.0
        return Triad(factor * np.linalg.inv(values["matrix"]), factor * np.array(values["bias"]))


ACCELEROMETER = Sensor("acc", "acceleration", "m/s^2")
GYROSCOPE = Sensor("gyr", "angular rate", "deg/s")
MAGNETOMETER = Sensor("mag", "magnetic field", "uT")


def triad_result(triad: Triad, input_unit: str, unit: str, **facts: Any) -> Result:
    """The coefficients with their uncertainty, budget and covariance."""
    covariances = triad.propagate(lambda t: np.r_[t.matrix.ravel(), t.bias, t.gains])
    budget = {}
    for source, covariance in covariances.items():
        errors = _deviations(covariance)
        budget[source] = {
            "matrix": errors[:9].reshape(3, 3),
            "bias": errors[9:12],
            "gains": errors[12:],
        }
    coefficients = {"matrix": triad.matrix, "bias": triad.bias, "gains": triad.gains}
    values = stated(coefficients, budget, triad.freedom)
    same = input_unit == unit
    return Result(
        {**values, "input_unit": input_unit, "unit": unit, **facts},
        {
            "matrix": "1" if same else f"({unit})/({input_unit})",
            "bias": input_unit,
            "gains": "1" if same else f"({input_unit})/({unit})",
        },
        FORMULA,
        covariance=np.sum(list(covariances.values()), axis=0)[:12, :12],
        covariance_labels=LABELS,
    )


def _deviations(covariance: Floats) -> Floats:
    return np.sqrt(np.maximum(np.diag(covariance), 0))


def part_measurements(triad: Triad, sensor: Sensor, unit: str, aligned: bool) -> list[Measurement]:
    """How far the uncorrected part is from its data sheet, on its worst axis.

    Counts have no nominal gain, so their gains are compared with each other.
    """
    to_si, shown = sensor.to_si(unit), si_factor(sensor.shown, sensor.kind)

    def figures(t: Triad) -> Floats:
        scale = to_si or 1 / t.gains.mean()
        turn = np.linalg.norm(rotation_vector(t.rotation))
        angles = np.degrees(np.r_[t.skews, turn])
        return np.r_[100 * (t.gains * scale - 1), t.bias * scale / shown, angles]

    values = figures(triad)
    errors = {source: _deviations(part) for source, part in triad.propagate(figures).items()}
    rows = {
        "gain": (0, 3, "%"),
        "bias": (3, 6, sensor.shown),
        "nonorthogonality": (6, 9, "deg"),
        **({"misalignment": (9, 10, "deg")} if aligned else {}),
    }
    found = []
    for name, (start, stop, shown_unit) in rows.items():
        worst = start + int(np.abs(values[start:stop]).argmax())
        budget = {source: float(part[worst]) for source, part in errors.items()}
        freedom = effective_freedom((u, triad.freedom.get(s, math.inf)) for s, u in budget.items())
        factor = max(coverage_factor(freedom), 2.0)
        found.append(Measurement(name, float(values[worst]), shown_unit, budget, factor))
    return found


def noise_measurement(rests: Sequence[Still], triad: Triad, sensor: Sensor) -> Measurement:
    """The RMS noise of single samples on the noisiest axis; the typical interval's."""
    deviations = np.array([rest.deviation for rest in rests]) / triad.gains
    typical = np.median(deviations, axis=0)
    axis = int(typical.argmax())
    usual = deviations[deviations[:, axis] <= 3 * typical[axis], axis]
    return rms_measurement("noise", usual / si_factor(sensor.shown, sensor.kind), sensor.shown)


def state_in_use(result: Result, step: str, setup: Setup, nonlinearity: float = 0.0) -> None:
    """Add `in_use` to a result that has its coefficients and its measurements."""
    unit, noise = result.values["unit"], 0.0
    for found in result.measurements:
        if found.name == "noise":
            noise = found.value * si_factor(found.unit, in_use.KINDS[step])
        elif step == "mag" and unit:
            noise = found.value / 100 * result.values["field"]
    result.values["in_use"] = in_use.of_triad(step, result.values, setup, noise, nonlinearity)


def spike_notes(intervals: Sequence[Still]) -> list[str]:
    spiked = [f"{interval.name} ({interval.spikes})" for interval in intervals if interval.spikes]
    return [f"Samples left out as spikes: {', '.join(spiked)}."] if spiked else []


def unit_notes(triad: Triad, sensor: Sensor, unit: str) -> list[str]:
    to_si = sensor.to_si(unit)
    if to_si is None:
        return [
            "The readings are counts, so the gains are compared only with each other, and the "
            "bias includes any offset of the converter."
        ]
    gain = float(np.median(triad.gains)) * to_si
    if abs(gain - 1) < 0.1:
        return []
    return [
        f"The sensor reads {gain:.3g} times what '{unit}' implies. Check the declared unit and "
        f"range; the matrix still gives {SI[sensor.kind]}."
    ]


def frame_covariances(triad: Triad, job: Job) -> dict[str, Floats]:
    """For a triad in the accelerometer's frame: what that frame owes to the fixture."""
    if not job.calibration.get("accel", {}).get("aligned"):
        return {}
    effects = turn_effects(triad.response) * job.setup.standard_uncertainty("fixture")
    return {"fixture": effects @ effects.T / 2}


def unlisted_notes(setup: Setup, references: Sequence[str]) -> list[str]:
    unlisted = [name for name in references if name not in setup.references]
    if not unlisted:
        return []
    return [f"The uncertainty leaves out the {' and the '.join(unlisted)}: no bench file gives it."]


def check_rate(triad: Triad, raw_unit: str) -> list[str]:
    """With no second clock, only a gain far from the nominal one can show a wrong sample rate."""
    to_si = GYROSCOPE.to_si(raw_unit)
    if (ratio := triad.gains.max() / triad.gains.min()) > 1.25:
        raise BadCapture(
            f"The gyroscope's gains differ by a factor of {ratio:.2f} between its axes. Check that "
            "every file has the right sample rate and range, and one photocell pulse in a turn."
        )
    if to_si is None:
        return [
            "The sample rate could not be checked: no other clock timed the turns, and counts have "
            "no nominal gain. An error in the rate is an equal error in every gain."
        ]
    gain = float(np.median(triad.gains)) * to_si
    if abs(gain - 1) > 0.08:
        raise BadCapture(
            f"Wrong sample rate, or wrong unit: the gyroscope reads {gain:.3f} times the turns "
            f"that were counted, far more than a real gain error. If '{raw_unit}' is right, the "
            f"true sample rate is about {gain:.3f} times the declared one. Check both, and that "
            "the photocell gives one pulse in a turn."
        )
    return [
        f"No other clock timed the turns, and the gains ({gain - 1:+.1%} from nominal) are the "
        "only check of the sample rate. An error in the rate is an equal error in every gain."
    ]
