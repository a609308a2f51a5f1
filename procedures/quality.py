"""Checks of the samples themselves, made before any fit. Each raises `BadCapture`."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.drivers.recording import Floats, Recording

WINDOW = 25
"""Samples over which a channel's jitter is judged."""
RATE_TOLERANCE = 0.03
HOST_LATENCY = 0.5
"""Seconds by which buffers may make a stream seem shorter or longer than it ran."""


def check_channels(
    recording: Recording,
    names: Sequence[str],
    max_missing: float = 0.05,
    rests_low: bool = False,
) -> None:
    """Refuse a channel that is missing values, all zero, frozen or clipped.

    A value that repeats counts as a fault only where the channel is noisy elsewhere, or its
    sister axes are, so a quiet channel with coarse steps passes. So does a lone spike.
    `rests_low` allows a channel to sit at its lowest value, as an unloaded load cell does.
    """
    if not len(recording):
        raise BadCapture(f"{recording.source} holds no samples. Check that the sensor is sending.")
    finite = {name: recording[name][np.isfinite(recording[name])] for name in names}
    for name, values in finite.items():
        if fault := _missing(len(values), len(recording), max_missing):
            raise BadCapture(f"{recording.source}: '{name}' {fault}")
    for name, values in finite.items():
        family = name.rpartition("_")[0] or name
        sisters = [v for n, v in finite.items() if n != name and n.rpartition("_")[0] == family]
        limits = recording.info.get("ranges", {}).get(name)
        if fault := (
            _out_of_range(values, limits, rests_low)
            or _constant(values, sisters)
            or _stuck(values, sisters, rests_low)
        ):
            raise BadCapture(f"{recording.source}: '{name}' {fault}")


def _missing(present: int, count: int, allowed: float) -> str:
    advice = "Check the sensor's wiring, and that the right column is named."
    if not present:
        return f"is all NaN (it has no values). {advice}"
    if count - present > allowed * count:
        return f"is missing (NaN) in {count - present} of {count} samples. {advice}"
    return ""


def _out_of_range(values: Floats, limits: Sequence[float] | None, rests_low: bool) -> str:
    if limits is None:
        return ""
    margin = 1e-4 * (limits[1] - limits[0])
    beyond = values >= limits[1] - margin
    if not rests_low:
        beyond |= values <= limits[0] + margin
    if beyond.sum() < max(5, 0.005 * len(values)):
        return ""
    outside = values[np.maximum(values - limits[1], limits[0] - values) > 100 * margin]
    # A clipped channel could not vary there.
    if len(outside) > beyond.sum() / 2 and np.ptp(outside):
        return (
            f"has the wrong unit or range: it reads {outside[0]:g}, outside its declared "
            f"{limits[0]:g} to {limits[1]:g}. Correct the unit of the column, or tip.ranges."
        )
    return _clipped(float(values[beyond][0]), int(beyond.sum()))


def _clipped(level: float, count: int) -> str:
    return (
        f"is clipped: {count} samples sit at {level:g}, the end of its range (saturated). "
        "Choose a wider range, or a gentler movement."
    )


def _constant(values: Floats, sisters: list[Floats]) -> str:
    if np.ptp(values) > 0 or len(values) < WINDOW:
        return ""
    alive = [sister for sister in sisters if np.ptp(sister) > 0]
    if alive and not any(_jitter(sister) > 0.6 for sister in alive):
        return ""
    if values[0] == 0:
        return "is frozen: all zero. Check the sensor's power and wiring, then restart it."
    return (
        f"is frozen, or clipped throughout: constant at {values[0]:g}. "
        "Check the sensor's power, wiring and range, then restart it."
    )


def _stuck(values: Floats, sisters: list[Floats], rests_low: bool) -> str:
    """A value held for longer than the channel's jitter elsewhere makes believable."""
    low, high = values.min(), values.max()
    if low == high:
        return ""
    for level in (high,) if rests_low else (high, low):
        count = int((values == level).sum())
        often = count >= np.clip(0.02 * len(values), WINDOW, 4 * WINDOW)
        if often and _piles_up(values, sisters, level, count):
            return _clipped(float(level), count)
    starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    lengths = np.diff(starts, append=len(values))
    if rests_low:
        lengths[values[starts] == low] = 0
    length, level = lengths.max(), values[starts[lengths.argmax()]]
    if length > 2 * WINDOW and _jitter(values[values != level]) > 0.5:
        return (
            f"is frozen: constant at {level:g} for {length} samples. "
            "Check the sensor's power and wiring, then restart it."
        )
    return ""


def _piles_up(values: Floats, sisters: list[Floats], level: float, count: int) -> bool:
    """Whether an extreme value is far commoner than its neighbours, in a noisy channel."""
    others = values[(values > values.min()) & (values < values.max())]
    levels, counts = np.unique(np.abs(others - level), return_counts=True)
    if len(levels) <= 5 or count <= 5 * counts[:3].max():
        return False
    return _jitter(others) > 0.6 or (bool(sisters) and min(map(_jitter, sisters)) > 0.85)


def _jitter(values: Floats) -> float:
    """How often a channel changes in its quiet windows; 0 if it shows no noise.

    Flicker between two levels of a converter gives a half at most.
    """
    steps = np.diff(values)
    steps = steps[: len(steps) // WINDOW * WINDOW].reshape(-1, WINDOW)
    if not len(steps):
        return 0.0
    changes = np.quantile((steps != 0).mean(axis=1), 0.1)
    reversals = (steps[:, 1:] * steps[:, :-1] < 0).mean(axis=1).max()
    return float(changes) if changes >= 0.3 and reversals >= 0.25 else 0.0


def gaps(recording: Recording) -> Floats:
    """How many samples were lost after each sample but the last.

    Among jittery timestamps, a late sample is not a loss unless those after it stay late.
    """
    time, rate = recording.seconds, recording.rate or 0.0
    steps = np.diff(time) * rate
    lost = np.where(steps > 1.6, np.round(steps) - 1, 0.0)
    if lost.any() and np.median(np.abs(steps - 1)) > 0.1:
        delays = time * rate / steps[steps < 2.5].mean() - np.arange(len(time))
        for index in np.flatnonzero(lost == 1) + 1:
            before, after = delays[max(index - WINDOW, 0) : index], delays[index : index + WINDOW]
            lost[index - 1] = after.mean() - before.mean() > 0.6
    return lost


def check_timing(recording: Recording, max_lost: float = 0.02) -> None:
    """Refuse time that runs backwards, a wrong sample rate, or too many lost samples.

    The rate is compared with `info["declared_rate"]` and the length with `info["host_seconds"]`,
    where the recording has them. `max_lost` is a fraction.
    """
    time, rate, source = recording.seconds, recording.rate, recording.source
    if rate is None:
        raise BadCapture(f"{source} holds too few samples. Check that the sensor is sending.")
    if not np.all(np.diff(time) >= 0):
        if where := recording.info.get("backward_at"):
            raise BadCapture(
                f"{source}, {where}: time runs backwards. Mend that line; --skip-bad-lines leaves "
                "out a lone wrong stamp."
            )
        raise BadCapture(f"{source}: time runs backwards or is missing. Check the time column.")
    declared = recording.info.get("declared_rate")
    if declared and abs(rate / declared - 1) > RATE_TOLERANCE:
        raise BadCapture(
            f"{source}: wrong sample rate. It is declared as {declared:g} Hz, but the timestamps "
            f"give {rate:.4g} Hz. Correct the declared rate, or the logger's setting."
        )
    host = recording.info.get("host_seconds")
    if host and abs(recording.duration - host) > HOST_LATENCY + 0.02 * host:
        raise BadCapture(
            f"{source}: wrong sample rate, or the stream stalled. Its samples span "
            f"{recording.duration:.2f} s at {rate:.4g} Hz, but came in {host:.2f} s. "
            "Check the declared rate, the unit of its timestamps, and the cable."
        )
    lost = max(int(gaps(recording).sum()), int(recording.info.get("lost_samples", 0)))
    if lost > max_lost * (lost + len(recording)):
        raise BadCapture(
            f"{source}: {lost} of {lost + len(recording)} samples were lost. "
            "Check the cable or the radio link."
        )


def check_whole(recording: Recording, names: Sequence[str], start: float, end: float) -> None:
    """Refuse lost, filled or missing samples between two times, as an integral must."""
    time = recording.seconds
    inside = (time >= start) & (time <= end)
    absent = ~np.isfinite(np.column_stack([recording[name] for name in names])).all(axis=1)
    if recording.has("filled"):
        absent |= recording["filled"] > 0
    lost = np.r_[gaps(recording) * ((time[1:] > start) & (time[:-1] < end)), 0] + (absent & inside)
    if lost.any():
        raise BadCapture(
            f"{recording.source}: {lost.sum():.0f} lost samples inside a turn, from "
            f"{time[lost.nonzero()[0][0]] - time[0]:.2f} s. An integral cannot be joined over "
            "them. Check the cable or the radio link, and record again."
        )


def check_in_step(
    recording: Recording,
    signals: Mapping[str, Floats],
    rate: float,
    confirms: Callable[[str, int], bool],
) -> None:
    """Refuse a signal that moves at other times than the rest, but matches them once shifted.

    For recordings of rests and brief moves; in a steady spin, the axes take turns by nature.
    Moves at even intervals match by chance, so `confirms(name, rows late)` has the last word.
    """
    stride = max(round(0.1 * rate), 1)
    count = len(recording) // stride
    if count < 100:
        return
    activity = {}
    for name, values in signals.items():
        blocks = np.median(values[: count * stride].reshape(count, stride, -1), axis=1)
        change = np.sqrt(np.nan_to_num(np.linalg.norm(np.diff(blocks, axis=0), axis=1)))
        activity[name] = (change - change.mean()) / (change.std() or 1.0)
    lags = np.arange(-min(count // 4, 300), min(count // 4, 300) + 1)
    worst = (0.0, "", 0.0)
    for name, own in activity.items():
        others = np.mean([other for key, other in activity.items() if key != name], axis=0)
        spectrum = np.fft.rfft(own, 2 * count) * np.fft.rfft(others, 2 * count).conj()
        match = np.fft.irfft(spectrum)[lags] / count
        best, unshifted = match.max(), match[lags == 0][0]
        lag = (
            lags[match >= 0.9 * best][np.abs(lags[match >= 0.9 * best]).argmin()] if best > 0 else 0
        )
        if best > 0.4 and abs(lag) >= 3 and unshifted < 0.6 * best:
            late = int(lags[match.argmax()]) * stride
            if confirms(name, late):
                worst = max(worst, (best - unshifted, name, late / rate))
    if worst[1]:
        raise BadCapture(
            f"{recording.source}: '{worst[1]}' is time-shifted by about {worst[2]:+.1f} s against "
            "the other channels. Check that the columns come from one recording."
        )
