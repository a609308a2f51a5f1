"""Each equipment fault at each step: a correct result or a named failure, and a motor at rest.

python -m benchmarks.fault_matrix [--tip v1] [--plan auto] [--faults a,b] [--steps a,b] [--jobs 2]
"""

from collections import Counter

from benchmarks.whole_job import Trial, common_options, misses, trials
from tiprig.drivers.sim.faults import BREAKDOWNS, DEFECTS, MISHAPS
from tiprig.run.safety import ALARM

FAULTS = MISHAPS | BREAKDOWNS | DEFECTS
STEPS = ("accel", "gyro", "force", "inclinometer", "estimators")


def cases(names=tuple(FAULTS), steps=STEPS) -> list[str]:
    at_steps = [f"{name}@{step}" for name in names if name not in DEFECTS for step in steps]
    return [*at_steps, *(name for name in names if name in DEFECTS)]


def complaint(fault: str, found: Trial) -> str:
    """What is wrong with the way that a run with this fault ended; empty if nothing."""
    said = " ".join(found.reasons)
    if abs(found.rotor_speed) > 0 and ALARM not in said:
        return "the motor turns, and nobody was told"
    if abs(found.rotor_speed) > 0 and not fault.startswith(("no-stop", "unplugged-servo")):
        return "the motor turns, though the drive could have stopped it"
    if found.verdict == "pass":
        if DEFECTS.keys() & found.fired:
            return "a bad tip passed"
        return f"a wrong pass: {misses(found.errors)}" if misses(found.errors) else ""
    return "the failure has no name" if not said or "The program failed" in said else ""


def main() -> int:
    parser = common_options(__doc__)
    parser.add_argument("--faults", default=",".join(FAULTS))
    parser.add_argument("--steps", default=",".join(STEPS))
    given = parser.parse_args()
    runs = [
        {"seed": seed, "tip": given.tip, "plan": given.plan, "faults": [fault]}
        for seed, fault in enumerate(cases(given.faults.split(","), given.steps.split(",")))
        if (fault, given.tip) != ("bad-inclinometer", "v2")
    ]
    endings, wrong = Counter(), 0
    for case, found in trials(runs, given.jobs, given.log):
        (fault,) = case["faults"]
        ending = found.verdict if found.fired else f"{found.verdict}, fault never met"
        endings[ending] += 1
        wrong += bool(problem := complaint(fault, found))
        print(f"{fault:32}{ending:24}{problem.upper() or ''.join(found.reasons[:1])}")
    print(f"Simulated, {endings.total()} runs: {dict(endings)}; {wrong} ended wrongly.")
    return 1 if wrong else 0


if __name__ == "__main__":
    raise SystemExit(main())
