"""The smallest errors that the force cross-checks see, and their false alarms. All simulated.

python -m benchmarks.force_witnesses [number of benches]
"""

import sys
from collections import Counter
from dataclasses import replace

from tests.procedures.force_bench import trial
from tiprig.procedures.capture import Capture
from tiprig.procedures.crosschecks.finding import DISAGREE
from tiprig.procedures.crosschecks.panel import crosscheck
from tiprig.procedures.procedure import Job

FIRST_SEED = 1000
SCALES = (0, 0.5, 1, 1.5, -1.5)
"""Per cent by which the plate's scale is typed too large."""
KILOGRAMS = (-5, -2, -1, -0.5, 0.5, 1, 2, 5)
"""By which one weight is listed too heavy. A hanger left out is the first listed too light."""


def stopped(captures, setup, values=None):
    job = Job({c.name: c for c in captures}, setup, {"force": values} if values else {})
    return any(found.outcome == DISAGREE for found in crosscheck(job))


def check_mass(seed):
    """A scale typed wrongly multiplies the reading, so one weighing serves every size."""
    run = trial("force", seed, faults=["plate-scale=10"], repeats="decline").run
    (weighed,) = run.captures
    for scale in SCALES:
        reading = weighed.info["reading"] / 1.1 * (1 + scale / 100)
        again = Capture({}, weighed.info | {"reading": reading}, weighed.name)
        yield f"check mass, scale off by {scale:+g}%", stopped([again], run.setup)


def weights(seed, without):
    done = trial("weights", seed, {"plan": "quick"}, without=without, repeats="decline")
    run, witness = done.run, "no plate" if without else "a plate"
    yield f"weights, {witness}, all as listed", run.verdict == "refused"
    sweep = [capture for capture in run.captures if "load" in capture.info]
    values = run.results["force"].values if run.results else None
    for weight in (1, 3, 5) if values else ():
        for wrong in KILOGRAMS[weight == 1 :]:
            relisted = [
                replace(c, info={"load": c.info["load"] + 9.8 * wrong * (min(i, 12 - i) >= weight)})
                for i, c in enumerate(sweep)
            ]
            name = f"weights, {witness}, number {weight} listed {wrong:+g} kg off"
            yield name, stopped(relisted, run.setup, values)


def main(benches=60):
    stops, counts = Counter(), Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + benches):
        for name, stop in (*check_mass(seed), *weights(seed, []), *weights(seed, ["force_plate"])):
            stops[name] += stop
            counts[name] += 1
    for name, count in counts.items():
        print(f"{name:55} stopped {stops[name]:3} of {count}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
