"""Taking some steps again, and keeping the others of the tip's last run."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from tiprig.drivers.errors import BadCapture, InputError
from tiprig.drivers.formats.toml import parse_toml
from tiprig.procedures import catalogue
from tiprig.procedures.capture import Capture, usable
from tiprig.procedures.crosschecks.rests import is_live, rests_of
from tiprig.procedures.procedure import Job
from tiprig.procedures.run import Run
from tiprig.reports.history.lookup import measurements
from tiprig.reports.standing import measured
from tiprig.reports.store.artefact import read_artefact
from tiprig.run.request import Request

HOURS = 4
"""How long a capture may be kept. Later, a bias's own drift could hide another tip."""
_NOT_THE_BENCH = ("laboratory", "conditions", "simulation")
_AFRESH = "Calibrate the tip afresh."


@dataclass(frozen=True)
class Redo:
    earlier: Run
    artefact: Path
    steps: list[str]
    """Those that are taken again."""

    @classmethod
    def of_last_run(cls, request: Request, simulated: bool) -> "Redo":
        runs = measurements(request.store, request.serial, simulated)
        if not runs:
            raise InputError(
                f"There is no run of '{request.serial}' in {request.store} to keep steps from. "
                "Check the serial and the store, or leave out --redo."
            )
        last = Path(runs[-1].run.path)
        steps = [catalogue.procedure(name).step for name in request.redo]
        return cls(read_artefact(last), last, list(dict.fromkeys(steps)))

    @classmethod
    def from_record(cls, record: dict[str, str], store: Path) -> "Redo":
        """For a redo that was itself cut short. Its journal holds the kept captures."""
        artefact = store / record["file"]
        return cls(read_artefact(artefact, captures=False), artefact, record["steps"].split(", "))

    def record(self, store: Path) -> dict[str, str]:
        """As `Run.redone` holds it."""
        earlier, file = self.earlier, self.artefact.relative_to(store).as_posix()
        steps = ", ".join(self.steps)
        return {"id": earlier.id, "started": earlier.started, "steps": steps, "file": file}

    def request(self, asked: Request) -> Request:
        """What was asked for, filled in from the earlier run."""
        earlier = self.earlier
        if asked.only:
            raise InputError("--redo keeps the other steps of the last run; leave out --only.")
        for name in ("plan", "method"):
            if getattr(asked, name) not in ("", used := getattr(earlier.setup, name)):
                raise InputError(f"The last run had --{name} {used}; leave it out to redo a step.")
        only = {step.name: step.procedure for step in earlier.steps}
        only |= {p.step: p.name for p in map(catalogue.procedure, [*asked.redo, *asked.files])}
        return replace(
            asked,
            plan=earlier.setup.plan,
            method=earlier.setup.method,
            only=list(only.values()),
            batch=asked.batch or earlier.batch,
            note=asked.note or earlier.note,
            conditions={**earlier.conditions, **asked.conditions},
        )

    def kept(self, bench_file: str) -> list[Capture]:
        """The captures of the other steps. Refuses if they are too old, or of another bench."""
        earlier = self.earlier
        then, today = (parse_toml(text) for text in (earlier.bench_file, bench_file))
        changed = sorted(key for key in {*then, *today} if then.get(key) != today.get(key))
        if changed := [f"[{key}]" for key in changed if key not in _NOT_THE_BENCH]:
            raise InputError(
                "A step can be redone only on the bench of the last run, and the bench file "
                f"differs in {', '.join(changed)}. {_AFRESH}"
            )
        kept = [
            replace(c, operator=c.operator or earlier.operator, taken=c.taken or measured(earlier))
            for c in earlier.captures
            if c.step not in self.steps
        ]
        of_the_tip = (capture for capture in kept if "tip" in capture.streams)
        oldest = min((datetime.fromisoformat(c.taken) for c in of_the_tip), default=None)
        if oldest and datetime.now().astimezone() - oldest > timedelta(hours=HOURS):
            raise InputError(
                f"The last run's captures date from {oldest:%Y-%m-%d %H:%M}, and can be kept for "
                f"{HOURS} hours only. {_AFRESH}"
            )
        return kept

    def from_files(self) -> list[str]:
        """The kept procedures that were read from files, and so have nothing to capture."""
        filed = {c.step for c in self.earlier.captures if not is_live(c)} - set(self.steps)
        return [step.procedure for step in self.earlier.steps if step.name in filed]


def require_same_tip(run: Run, steps: Collection[str]) -> None:
    """A disagreement stops any run. A redo needs more: old and new captures that can agree."""
    accepted = usable(run.captures)
    values = {name: result.values for name, result in run.results.items()}
    rests = rests_of(Job(accepted, run.setup, values))
    sides = {capture.step in steps for capture in accepted.values()}
    if len(sides) == 2 and {c.step in steps for c in (rests.captures if rests else ())} != sides:
        raise BadCapture(
            "Nothing shows that this is the tip of the last run: that needs its accelerometer at "
            f"rest in both the kept captures and the new ones. {_AFRESH}"
        )
