"""Gait indicators: those of the thesis, 3.5.1.2, and of Brull 2020, 5.2."""

import numpy as np

from tiprig.drivers.recording import Floats
from tiprig.procedures.estimators.compiled import Kernel
from tiprig.procedures.estimators.result import Indices, Mask, Stances
from tiprig.procedures.estimators.timeline import Timeline, span_means

_PAUSE = 3.0
"""A cycle or stance that lasts this many times the median one is a pause."""
_NOT_AVERAGED = ("start_s", "heading_deg")


@Kernel
def _peaks(force: Floats, initial: Indices, terminal: Indices) -> Indices:
    """The middle of the samples that share the highest reading of each stance."""
    peaks = initial.copy()
    for j in range(len(peaks)):
        top, ties = -np.inf, 0
        for k in range(initial[j], terminal[j] + 1):
            if force[k] > top:
                top, ties, peaks[j] = force[k], 0, k
            elif force[k] == top:
                ties += 1
        for _ in range(ties // 2):
            peaks[j] += 1
            while force[peaks[j]] != top:
                peaks[j] += 1
    return peaks


def per_cycle(
    line: Timeline,
    stances: Stances,
    ended: Mask,
    force: Floats | None,
    force_unit: str,
    body_weight: float | None,
    angles: dict[str, Floats],
) -> dict[str, Floats]:
    """A column for each quantity. What a gap or the end of the recording cuts short is NaN."""
    time, initial, terminal = line.time, stances.initial, stances.terminal
    whole = np.where(ended, 1.0, np.nan)
    joined = np.append(np.where(np.diff(line.stretch_of(initial)) == 0, 1.0, np.nan), np.nan)[
        : len(initial)
    ]
    cycle = np.diff(time[initial], append=np.nan) * joined * whole
    stance = (time[terminal] + line.step[terminal] - time[initial]) * whole
    table = {
        "start_s": time[initial],
        "cycle_time_s": cycle,
        "stance_time_s": stance,
        "stance_percent": 100 * stance / cycle,
    }
    events = {"initial": (initial, 1.0), "terminal": (terminal, whole)}
    if force is not None:
        peak = _peaks(force, initial, terminal)
        events = {"initial": events["initial"], "peak": (peak, whole), **events}
        loads = {"peak": force[peak] * whole, "mean": span_means(force, initial, terminal) * whole}
        table["peak_to_peak_time_s"] = np.diff(time[peak] * whole, append=np.nan) * joined
        table |= {f"{name}_load_{force_unit}": load for name, load in loads.items()}
        if body_weight:
            table |= {
                f"{name}_load_percent_bw": 100 * load / body_weight for name, load in loads.items()
            }
    for name, angle in angles.items():
        for event, (samples, valid) in events.items():
            table[f"{name}_{event}_deg"] = np.degrees(angle[samples]) * valid
        if name == "pitch":
            table["pitch_stance_deg"] = np.degrees(span_means(angle, initial, terminal)) * whole
            table["pitch_amplitude_deg"] = table["pitch_terminal_deg"] - table["pitch_initial_deg"]
    return table


def _usual(durations: Floats) -> Mask:
    known = durations[np.isfinite(durations)]
    return ~(durations > _PAUSE * np.median(known)) if len(known) else np.ones(len(durations), bool)


def pauses(table: dict[str, Floats]) -> int:
    """How many cycles are too long to count in the means."""
    return int(np.sum(~(_usual(table["stance_time_s"]) & _usual(table["cycle_time_s"]))))


def summary(table: dict[str, Floats]) -> dict[str, float | None]:
    """The mean of each column without pauses, and the cadence."""
    walking, steady = _usual(table["stance_time_s"]), _usual(table["cycle_time_s"])
    result: dict[str, float | None] = {}
    for name, column in table.items():
        known = np.isfinite(column)
        if name not in _NOT_AVERAGED:
            spans_swing = name in ("cycle_time_s", "stance_percent", "peak_to_peak_time_s")
            used = known & walking & (steady | (not spans_swing))
            result[name] = float(column[used].mean()) if used.any() else None
    cycle = result["cycle_time_s"]
    return {"cadence_steps_min": 120 / cycle if cycle else None, **result}
