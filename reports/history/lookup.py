"""Questions to a store about one tip or one run. A void run is never given as a calibration."""

import difflib
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tiprig.drivers.errors import InputError
from tiprig.reports import arrival
from tiprig.reports.coefficients import CALIBRATED_STEPS
from tiprig.reports.history.timeline import Measured, by_tip, in_order, tip_of
from tiprig.reports.store.folders import clean_serial, serial_key, tip_folder
from tiprig.reports.store.index import scan

_ALIKE = str.maketrans("OQILSBZ", "0011582")


@dataclass(frozen=True)
class Known:
    """What the store knows of a serial that was just typed."""

    new: bool
    last_pass: str
    """The day of its newest whole pass, or empty."""
    text: str
    """`New tip.` or `Last passed on 2026-03-01.`, and the like."""
    near: list[str]
    """For a new serial, the stored ones that it could be a slip for."""
    warning: str
    """About `near`, or empty."""


def all_runs(store: str | Path) -> list[Measured]:
    return in_order(scan(Path(store))[0])


def measurements(store: str | Path, serial: str, simulated: bool) -> list[Measured]:
    """The tip's times on the bench that stand, oldest first, each as last analysed."""
    return by_tip(all_runs(store)).get((serial_key(clean_serial(serial)), simulated), [])


def recognise(store: str | Path, serial: str, simulated: bool) -> Known:
    serial = clean_serial(serial)
    runs = [one for one in all_runs(store) if one.run.simulated == simulated]
    tips, tip = by_tip(runs), (serial_key(serial), simulated)
    if tip not in tips:
        others = [own[-1].run.serial for own in tips.values()]
        near = sorted(other for other in others if _could_be(serial, other))
        ask = f"Did you mean {' or '.join(near)}? The store knows no {serial}." if near else ""
        voided = any(one.run.void and tip_of(one) == tip for one in runs)
        return Known(True, "", "New tip, but for void runs." if voided else "New tip.", near, ask)
    last = tips[tip][-1]
    day = max((one.day for one in tips[tip] if one.whole_pass), default="")
    text = f"Last passed on {day}." if day else "It has no whole pass yet."
    if not last.whole_pass:
        text += f" Its last run, on {last.day}: {last.outcome}."
    return Known(False, day, text, [], "")


def _could_be(typed: str, stored: str) -> bool:
    """The same but for look-alikes, marks and zeros, or for a letter. The next number is not."""
    texts = [
        "".join(filter(str.isalnum, unicodedata.normalize("NFKD", serial).upper()))
        for serial in (typed, stored)
    ]
    unpadded = [re.sub(r"(?<!\d)0+(?=\d)", "", text) for text in texts]
    if any(a.translate(_ALIKE) == b.translate(_ALIKE) for a, b in (texts, unpadded)):
        return True
    digits, letters = ([re.sub(rest, "", text) for text in texts] for rest in (r"\D", r"\d"))
    shared = difflib.SequenceMatcher(None, letters[0], letters[1]).get_matching_blocks()
    kept = sum(block.size for block in shared)
    return digits[0] == digits[1] and kept >= max(2, *map(len, letters)) - 1


def last_calibration(store: str | Path, serial: str, simulated: bool) -> dict[str, dict[str, Any]]:
    """For each step, the values of the newest passed run that has it.

    That run's id is under `run`, and its time under `measured`.
    """
    from tiprig.reports.store.artefact import read_artefact

    found: dict[str, dict[str, Any]] = {}
    tip = (serial_key(clean_serial(serial)), simulated)
    for one in reversed(all_runs(store)):
        if tip_of(one) != tip or (one.run.kind, one.run.verdict) != ("calibration", "pass"):
            continue
        if one.run.void or set(one.run.steps) <= set(found):
            continue
        try:
            run = read_artefact(one.run.path, captures=False)
        except InputError:  # damaged since it was indexed
            continue
        origin = {"run": run.id, "measured": one.run.measured}
        for step in one.run.steps:
            found.setdefault(step, run.results[step].values | origin)
    return {step: found[step] for step in CALIBRATED_STEPS if step in found}


def runs_of(serial: str, runs: list[Measured], store: str | Path, damaged: int) -> list[Measured]:
    """Every run of this serial, or a refusal that suggests another."""
    key = serial_key(clean_serial(serial))
    if own := [one for one in runs if tip_of(one)[0] == key]:
        return own
    serials = {tip_of(one)[0]: one.run.serial for one in runs}
    close = [other for other in serials.values() if _could_be(serial, other)]
    close = close or [serials[near] for near in difflib.get_close_matches(key, serials, cutoff=0.5)]
    unread = f" ({damaged} of its files cannot be read)" if damaged else ""
    names = " or ".join(f"'{name}'" for name in close)
    hint = f"Did you mean {names}?" if close else "`tiprig history` lists all tips."
    raise InputError(f"{store} holds no run of the serial '{serial}'{unread}. {hint}")


def newest_pass(store: str | Path, serial: str) -> tuple[Path, list[str]]:
    """The artefact of the tip's newest whole pass, and what its user should be told.

    A simulated run is given only for a serial that has no real one.
    """
    summaries, damaged = scan(Path(store))
    own = runs_of(serial, in_order(summaries), store, len(damaged))
    simulated = all(one.run.simulated for one in own)
    own = [one for one in own if one.run.simulated == simulated]
    standing = by_tip(own).get(tip_of(own[0]), [])
    passes = [one for one in standing if one.whole_pass]
    if not passes:
        last = own[-1]
        raise InputError(
            f"{last.run.serial} has no whole pass in {store}. Its last run, on {last.day}, is "
            f"{last.run.path} ({last.outcome}). "
            "Calibrate the tip, or name that file."
        )
    chosen = passes[-1]
    lost = [why for path, why in damaged.items() if Path(path).parent == tip_folder(store, serial)]
    notes = [f"Using the whole pass of {chosen.run.serial} on {chosen.day}: {chosen.run.path}"]
    notes += [
        f"A later run, on {one.day}, is not used: {one.outcome}."
        + (" THE TIP HAS NOT PASSED SINCE." if _doubts(one) else "")
        for one in own
        if one.time > chosen.time
    ]
    notes += [f"Left out, and it may be a later run: {why}" for why in lost]
    return Path(chosen.run.path), notes


def _doubts(one: Measured) -> bool:
    return not one.run.void and one.run.verdict in ("fail", "inconclusive")


def artefact_of(store: str | Path, run_id: str) -> Path | None:
    return next((Path(one.run.path) for one in all_runs(store) if one.run.id == run_id), None)


def named_artefact(store: Path, named: str) -> Path | None:
    """The artefact that a file's name or a run's id stands for. None for what may be a serial."""
    if os.path.isfile(named) or named.lower().endswith((".h5", ".hdf5")):
        return Path(named)
    if not store.is_dir():
        raise InputError(
            f"{named} does not exist as a file, and there is no store at {store} to look for it "
            "in. Name the store's folder with --store."
        )
    return artefact_of(store, named.strip().removesuffix("-simulated"))


def matches(one: Measured, search: str) -> bool:
    """Whether each word is part of its serial, id, day, verdict, operators, batch or note."""
    run = one.run
    marks = [one.day, one.outcome, *run.certificates.values()]
    marks += [arrival.TITLE] if one.excesses else []
    text = serial_key(" ".join([run.serial, run.id, *run.operators, run.batch, run.note, *marks]))
    return all(word in text for word in serial_key(search).split())
