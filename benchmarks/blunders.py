"""Every blunder, at three sizes, on three benches, with five tips each.

python -m benchmarks.blunders [--plan standard] [--faults a,b] [--tips 5] [--jobs 2] [--log FILE]
"""

import re
from collections import Counter, defaultdict

import numpy as np

from benchmarks.truth import LOADS
from benchmarks.whole_job import Trial, common_options, trials
from tiprig.drivers.sim.blunders import BLUNDERS, ONCE
from tiprig.procedures.crosschecks import seating

BENCHES = ("full", "no-cameras", "hand-turned")
REACH = {
    "accel gain [%]": 0.03,
    "gyro gain [%]": 0.1,
    "accel bias [m/s²]": 0.01,
    "gyro bias [°/s]": 0.05,
    "accel axes [°]": 0.7,
    "gyro axes [°]": 0.7,
    "force curve [N]": 0.015 * LOADS,
    "inclinometer [°]": 0.5,
}
"""The smallest error that the cross-checks can see, as docs/crosschecks.md states it."""
WORDS = {
    "plate-inverted": "plate's sign",
    "daq-inputs-swapped": "DAQ input",
    "gravity-typed": "gravity is given as",
    "longitude-as-latitude": "latitude",
    "height-typed": "height",
    "mounting-typed": "tip.mounting",
    "flight-typed": "flight's height",
    "lever-typed": "lever",
    "rate-typed": "wrong sample rate",
    "accel-unit": "unit",
    "gyro-unit": "unit",
    "columns-swapped": "swapped",
    "overdue": "was due",
    "loose-clamp": "clamp",
    "clamp-slip": "slip|tighten the clamp",
    "crooked-tip": "sits straight in its holder",
    "hand-on-plate": "take everything off",
    "power-cycle": "switched off and on",
    "steep-rotor": "from horizontal",
    "gear-ratio": "gear ratio is wrong",
    "two-flags": "one flag",
    "turn-miscounted": "too few to count|stopped early",
    "light-press": "load covered only",
    "no-tap": "no tap",
    "check-mass-skipped": "did not feel the check mass",
    "protractor-unread": "read the protractor each time",
    "tilt-wrong-axis": "other axis|not tilted about",
    "held-pose": "should have been still",
    "lazy-tumble": "cover",
    "markers-askew": "markers",
    "sunlight": "tip's temperature",
    "wrong-pose": "from the pose that was asked",
    "mount-reversed": "other way round",
    "mount-skipped": "wrong axis",
    "turn-reversed": "turned the wrong way",
    "weight-skipped": "not as listed|not added",
    "protractor-typo": "misread angle|is more than",
}
"""Where no cross-check names a blunder: what the first thing that is said must speak of."""
PLATE_ONLY = (
    *("plate-scale", "amplifier-gain", "plate-inverted", "check-mass-mislisted", "no-check-mass"),
    *("sensitivity-typed", "hand-on-plate", "foot-on-plate", "light-press", "no-tap"),
    "check-mass-skipped",
)
"""No other step sees these, or helps to catch them, so they run the force step alone."""
UNWITNESSED = {("crooked-tip", "standard")}
"""By plan. A protractor cannot see a tip that is turned about its own shaft in the holder, so
those wrong passes are counted apart."""


def cases(names, tips: int, benches=BENCHES, plan: str = "", sizes=slice(None)) -> list[dict]:
    """The first tip has just been switched on, and its operator takes each offered repeat. The
    others are warm, and a repeat is taken only where it mends the blunder."""
    found = []
    for name in names:
        blunder = BLUNDERS[name]
        for size in [f"={size:g}" for size in blunder.sizes[sizes]] or [""]:
            for bench in (bench for bench in benches if bench in blunder.benches):
                first = sum(f"{name}{size}{bench}".encode()) % 200
                found += [
                    {
                        "seed": first + tip,
                        "tip": "v2" if "tip v2" in blunder.text else "v1",
                        "plan": blunder.plan or plan,
                        "faults": [name + size],
                        "only": ["force"] if name in PLATE_ONLY else list(blunder.only),
                        "kind": bench,
                        "repeats": "accept" if tip == 0 or blunder.kind == ONCE else "decline",
                    }
                    | ({"effects": "warm-up=off"} if tip else {})
                    for tip in range(tips)
                ]
    return [case for tip in range(tips) for case in found[tip::tips]]


def wrong(run: Trial) -> list[str]:
    """The quantities of a pass whose true error exceeds both 3 U and the reach."""
    return [
        f"{name} {max(errors):.3g} (U {max(stated):.2g})"
        for name, (errors, stated) in run.scores.items()
        if run.verdict == "pass" and (errors > np.maximum(3 * np.array(stated), REACH[name])).any()
    ]


def first_said(run: Trial) -> str:
    return [*run.offers, *run.advice, *run.reasons, ""][0]


def named_first(name: str, run: Trial) -> bool:
    if run.causes[:1] == [name]:
        return True
    likeliest = re.split(r"\bif (?:it|both|they)\b", first_said(run).lower())[0]
    return name in WORDS and bool(re.search(WORDS[name].lower(), likeliest))


def ending(name: str, run: Trial) -> str:
    # Every new tip has this caveat on a bench with no cameras, so it excuses only what it names.
    caveats = [said for said in run.caveats if said != seating.CAVEAT or name == "crooked-tip"]
    if wrong(run) and not caveats:
        return "wrong pass, with no witness" if (name, run.plan) in UNWITNESSED else "WRONG PASS"
    if run.verdict != "pass" or run.offers:
        return "stopped, cause named" if named_first(name, run) else "stopped, other cause"
    if caveats:
        return f"{'wrong' if wrong(run) else 'right'} pass, with a caveat"
    return "right pass" if name in run.fired else "never met"


def main() -> int:
    parser = common_options(__doc__)
    parser.add_argument("--faults", default=",".join(BLUNDERS))
    parser.add_argument("--benches", default=",".join(BENCHES))
    parser.add_argument("--tips", type=int, default=5)
    parser.add_argument("--middle", action="store_true", help="only the middle size")
    parser.add_argument("--all", action="store_true", help="print what every run said")
    given = parser.parse_args()
    sizes = slice(1, 2) if given.middle else slice(None)
    wanted = cases(given.faults.split(","), given.tips, given.benches.split(","), given.plan, sizes)
    by_name, by_plan, total = defaultdict(Counter), defaultdict(Counter), Counter()
    for case, run in trials(wanted, given.jobs, given.log):
        name = case["faults"][0].partition("=")[0]
        end = ending(name, run)
        by_name[name][end] += 1
        by_plan[run.plan or "refused before a plan"][end] += 1
        total[end] += 1
        if given.all or "wrong" in end.lower() or "other" in end:
            said = f"{run.verdict} {run.causes[:1]} {wrong(run)} {run.caveats} {first_said(run)}"
            print(f"{case['faults'][0]} on {case['kind']}, tip {case['seed']}: {end}: {said}")
    for name, endings in by_name.items():
        print(f"{name:26}{dict(endings)}")
    for plan, endings in [*by_plan.items(), ("all plans", total)]:
        named = endings["stopped, cause named"]
        share = named / max(named + endings["stopped, other cause"], 1)
        print(f"Simulated, {plan}, {endings.total()} runs: {dict(endings)}. Named: {share:.1%}")
    return 1 if total["WRONG PASS"] or share < 0.9 else 0


if __name__ == "__main__":
    raise SystemExit(main())
