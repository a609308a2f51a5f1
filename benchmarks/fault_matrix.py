"""Every fault at every step: a correct result or a named failure, and a motor at rest.

python -m benchmarks.fault_matrix [--tip v1] [--faults a,b]
"""

import argparse
from collections import Counter

from benchmarks.whole_job import Trial, misses, trial
from tiprig.drivers.sim.faults import BREAKDOWNS, DEFECTS, MISHAPS
from tiprig.run.safety import ALARM

FAULTS = MISHAPS | BREAKDOWNS | DEFECTS
STEPS = ("accel", "gyro", "force", "inclinometer", "estimators")


def cases(names=tuple(FAULTS)) -> list[str]:
    at_steps = [f"{name}@{step}" for name in names if name not in DEFECTS for step in STEPS]
    return [*at_steps, *(name for name in names if name in DEFECTS)]


def complaint(fault: str, found: Trial) -> str:
    """What is wrong with the way that a run with this fault ended; empty if nothing."""
    said = " ".join(found.reasons)
    if abs(found.rotor_speed) > 0 and ALARM not in said:
        return "the motor turns, and nobody was told"
    if abs(found.rotor_speed) > 0 and not fault.startswith(("no-stop", "unplugged-servo")):
        return "the motor turns, though the drive could have stopped it"
    if found.verdict == "pass":
        if found.fired & DEFECTS.keys():
            return "a bad tip passed"
        return f"a wrong pass: {misses(found.errors)}" if misses(found.errors) else ""
    return "the failure has no name" if not said or "The program failed" in said else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tip", default="v1")
    parser.add_argument("--faults", default=",".join(FAULTS))
    given = parser.parse_args()
    endings, wrong = Counter(), 0
    for seed, fault in enumerate(cases(given.faults.split(","))):
        if (fault, given.tip) == ("bad-inclinometer", "v2"):
            continue
        found = trial(seed, given.tip, faults=[fault])
        ending = found.verdict if found.fired else f"{found.verdict}, fault never met"
        endings[ending] += 1
        wrong += bool(problem := complaint(fault, found))
        print(f"{fault:32}{ending:24}{problem.upper() or ''.join(found.reasons[:1])}", flush=True)
    print(f"Simulated, {endings.total()} runs: {dict(endings)}; {wrong} ended wrongly.")
    return 1 if wrong else 0


if __name__ == "__main__":
    raise SystemExit(main())
