"""What the steps for three-axis sensors share: raw channels in, stated coefficients out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiprig.drivers.account import Item
from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.recording import Floats, Recording, axes
from tiprig.drivers.units import COUNTS, SI, conversion, parse_quantity, si_factor
from tiprig.procedures import in_use
from tiprig.procedures.correct import in_unit
from tiprig.procedures.fits.inertial.alignment import frame_error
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
    usual_range: str = ""
    """Of tip v1, for a recording that does not give its own."""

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

    def full_scale(self, recording: Recording) -> tuple[float, list[Item]]:
        """The end of the range in SI, which sets the nonlinearity; and what was assumed for it."""
        ends, to_si = (
            recording.info.get("ranges", {}).get(self.channels[0]),
            self.to_si(self.unit(recording)),
        )
        if ends and to_si:
            return to_si * (ends[1] - ends[0]) / 2, []
        why = "for the nonlinearity in the uncertainty"
        item = Item("assumed", f"a range of ±{self.usual_range}", why=why)
        return parse_quantity(self.usual_range, self.kind), [item]

    def stored(self, values: Mapping[str, Any], unit: str) -> Triad:
        """An earlier calibration, for readings in `unit`."""
        if not (factor := conversion(values["input_unit"], unit, self.kind)):
            raise BadCapture(f"It is for readings in {values['input_unit']}, not in {unit}.")
        return Triad(factor * np.linalg.inv(values["matrix"]), factor * np.array(values["bias"]))


ACCELEROMETER = Sensor("acc", "acceleration", "m/s^2", "8 g")
GYROSCOPE = Sensor("gyr", "angular rate", "deg/s", "500 deg/s")
MAGNETOMETER = Sensor("mag", "magnetic field", "uT")


def temperature(recording: Recording) -> Floats:
    """In °C, for each sample; NaN with no thermometer."""
    try:
        return recording.si("temperature", "temperature")
    except InputError:
        return np.full(len(recording), np.nan)


def counted(*items: Item) -> list[Item]:
    """Without those that count nothing."""
    return [item for item in items if item.count != 0]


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
    same, zero = input_unit == unit, mid_scale(triad, input_unit)
    why = "for the limit on the bias alone; waive that limit if the converter has no nominal zero"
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
        account=[Item("assumed", f"that {zero:.0f} counts stand for zero", why=why)]
        if zero
        else [],
    )


def _deviations(covariance: Floats) -> Floats:
    return np.sqrt(np.maximum(np.diag(covariance), 0))


def mid_scale(triad: Triad, unit: str) -> float:
    """What an ideal part reads at zero: for unsigned counts, the power of two near all its axes."""
    if unit != COUNTS or triad.bias.min() < 2 * triad.gains.max():
        return 0.0
    return float(2 ** np.round(np.log2(triad.bias.mean())))


def part_measurements(triad: Triad, sensor: Sensor, unit: str, aligned: bool) -> list[Measurement]:
    """How far the uncorrected part is from its data sheet, on its worst axis.

    Counts have no nominal gain, so their gains are compared with each other.
    """
    to_si, shown = sensor.to_si(unit), si_factor(sensor.shown, sensor.kind)

    zero = mid_scale(triad, unit)

    def figures(t: Triad) -> Floats:
        scale = to_si or 1 / t.gains.mean()
        turn = np.linalg.norm(rotation_vector(t.rotation))
        angles = np.degrees(np.r_[t.skews, turn])
        return np.r_[100 * (t.gains * scale - 1), (t.bias - zero) * scale / shown, angles]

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


def noise_measurement(rests: Sequence[Still], triad: Triad, sensor: Sensor) -> list[Measurement]:
    """The RMS noise of single samples on the noisiest axis, from the intervals in which no hand
    added to it. Nothing where they are too short to show it."""
    deviations = np.array([rest.deviation for rest in rests if rest.count >= 5]).reshape(-1, 3)
    if len(deviations) < 2:
        return []
    quiet = np.quantile(deviations / triad.gains, 0.25, axis=0)
    own = (deviations / triad.gains)[:, quiet.argmax()]
    usual = own[own <= 3 * quiet.max()] if quiet.any() else own
    return [rms_measurement("noise", usual / si_factor(sensor.shown, sensor.kind), sensor.shown)]


def state_in_use(result: Result, step: str, setup: Setup, nonlinearity: float = 0.0) -> None:
    """Add `in_use` to a result that has its coefficients and its measurements."""
    noise = 0.0
    for found in result.measurements:
        if found.name == "noise":
            noise = found.value * si_factor(found.unit, in_use.KINDS[step])
        elif step == "mag":
            noise = found.value / 100 * result.values["field"]
    result.values["in_use"] = in_use.of_triad(step, result.values, setup, noise, nonlinearity)


def spike_items(intervals: Sequence[Still]) -> list[Item]:
    spiked = [interval for interval in intervals if interval.spikes]
    names = list(dict.fromkeys(interval.name for interval in spiked))
    where = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
    return counted(Item("left out", "samples", sum(i.spikes for i in spiked), f"spikes in {where}"))


def unit_notes(triad: Triad, sensor: Sensor, unit: str) -> list[str]:
    to_si = sensor.to_si(unit)
    if to_si is None:
        return ["The readings are counts, so the gains are compared only with each other."]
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
    effects = turn_effects(triad.response) * frame_error(job.setup.standard_uncertainty("fixture"))
    return {"fixture": effects @ effects.T}


def unlisted_notes(setup: Setup, references: Sequence[str]) -> list[str]:
    unlisted = [name for name in references if name not in setup.references]
    if not unlisted:
        return []
    return [f"The uncertainty leaves out the {' and the '.join(unlisted)}: no bench file gives it."]
