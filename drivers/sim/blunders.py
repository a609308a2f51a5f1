"""How a tired person gets a bench file or a prompt wrong, and by how much."""

from dataclasses import dataclass

BENCHES = {
    "full": ((), ()),
    "no-cameras": (("motion",), ()),
    "hand-turned": (("motion",), ("hand",)),
    "no-motor": (("motion", "servo", "daq"), ()),
}
"""By name: the roles left out of the full bench, and the drivers put in."""
ALL = tuple(BENCHES)
ROTOR = PLATE = ("full", "no-cameras", "hand-turned")
MOTOR, HAND = ("full", "no-cameras"), ("hand-turned",)

TYPED, HABIT, ONCE = "typed", "habit", "once"
"""A blunder is typed into the bench file, lasts until it is mended, or happens once."""


@dataclass(frozen=True)
class Blunder:
    kind: str
    text: str
    sizes: tuple[float, ...] = ()
    """Small, middle and large; the middle is the default. Empty if it has no size."""
    unit: str = ""
    benches: tuple[str, ...] = ALL
    """Those on which it can happen."""
    only: tuple[str, ...] = ()
    """The procedures to ask for, where a plain run would not meet it."""
    plan: str = ""
    """The one plan that meets it, where the other has no such prompt."""
    step: str = ""
    """Where it strikes if no step is given; by default, at its first chance."""
    within: tuple[float, float] | None = None
    """The sizes that make sense; by default, above zero and up to ten times the large one."""


_WEIGHTS = ("weights",)
_TURN = (-180.0, 180.0)

# fmt: off
BLUNDERS = {
    "plate-scale": Blunder(
        TYPED, "The plate's scale is typed too large", (2, 10, 100), "%", PLATE, within=(-99, 1e5)),
    "amplifier-gain": Blunder(
        TYPED, "The amplifier's gain of 5 is typed as another", (10, 2, 1), "typed", PLATE,
        within=(0.1, 1000)),
    "plate-inverted": Blunder(TYPED, "The plate is listed as inverted", benches=PLATE),
    "daq-inputs-swapped": Blunder(
        TYPED, "The plate and the photocell have each other's input", benches=PLATE),
    "photocell-level": Blunder(TYPED, "The photocell's level is typed as high", benches=ROTOR),
    "check-mass-mislisted": Blunder(
        TYPED, "The check mass is listed too heavy", (2, 10, 120), "%", PLATE, within=(-90, 400)),
    "sensitivity-typed": Blunder(
        TYPED, "The tip's nominal sensitivity is typed too large", (10, 100, 900), "%",
        within=(-99, 1e5)),
    "weight-mislisted": Blunder(
        TYPED, "The third weight is lighter than its listed 10 kg", (0.5, 2, 5), "kg",
        only=_WEIGHTS, within=(-10, 10)),
    "weights-scale": Blunder(
        TYPED, "Every weight is listed too heavy; pounds as kilograms is 120", (2, 10, 120), "%",
        only=_WEIGHTS, within=(-50, 1000)),
    "gravity-typed": Blunder(
        TYPED, "Gravity of 9.804 is typed as another", (9.80665, 9.81, 9.84), "m/s²"),
    "longitude-as-latitude": Blunder(
        TYPED, "The latitude of 43.26° is typed as another", (30, 12.5, -2.93), "°", within=_TURN),
    "height-typed": Blunder(TYPED, "The height of 19 m is typed as another", (62, 190, 1900), "m"),
    "flight-typed": Blunder(
        TYPED, "The flight of stairs is typed too high (tip v2)", (2, 10, 100), "%",
        only=("barometer",)),
    "mounting-typed": Blunder(
        TYPED, "The tip's mounting is typed turned about the shaft", (1, 2, 3), "quarter turns",
        within=(1, 3)),
    "lever-typed": Blunder(TYPED, "The lever of 0.1 m is typed as another", (0.15, 0.3, 1), "m"),
    "rate-typed": Blunder(
        TYPED, "The tip's rate is typed too high", (1, 4, 100), "%", within=(-90, 1000)),
    "accel-unit": Blunder(TYPED, "The accelerometer's unit is typed as g"),
    "gyro-unit": Blunder(TYPED, "The gyroscope's unit is typed as deg/s"),
    "columns-swapped": Blunder(TYPED, "The two inclinometer columns are swapped (tip v1)"),
    "uncertainty-understated": Blunder(
        TYPED, "Every reference's uncertainty is typed too small", (2, 10, 100), "times"),
    "no-certificate": Blunder(TYPED, "No reference has a certificate number or a due date"),
    "overdue": Blunder(TYPED, "Every reference is past its due date"),
    "no-check-mass": Blunder(TYPED, "No check mass is listed", benches=PLATE),
    "no-witness": Blunder(TYPED, "No check mass, nominal sensitivity or place is listed"),

    "clamp-slip": Blunder(
        HABIT, "The tip slips steadily in its clamp", (0.3, 2, 4), "%", ROTOR),
    "loose-clamp": Blunder(
        HABIT, "The tip flops either way in its clamp in each turn", (0.2, 1, 3), "°", ROTOR),
    "crooked-clamp": Blunder(HABIT, "One face of the clamp is crooked", (0.5, 1.3, 3), "°", ROTOR),
    "crooked-tip": Blunder(
        HABIT, "The tip sits askew in its holder, alike on every face", (0.5, 1.3, 3), "°", ROTOR),
    "steep-rotor": Blunder(
        HABIT, "The rotor's shaft is far from horizontal", (45, 80, 90), "°", ROTOR,
        within=(1, 90)),
    "gear-ratio": Blunder(
        HABIT, "The rotor turns further than its encoder says", (0.3, 5, 100), "%", MOTOR,
        within=(-99, 1000)),
    "two-flags": Blunder(
        HABIT, "More than one flag cuts the photocell's beam", (2, 3, 4), "flags", ROTOR,
        within=(2, 12)),
    "turn-miscounted": Blunder(HABIT, "A turn by hand ends short", (0.5, 1, 3), "turns", HAND),
    "any-order": Blunder(
        HABIT, "Harmless: the axes are mounted in any order and either way", benches=MOTOR,
        plan="auto"),
    "hand-on-plate": Blunder(
        HABIT, "A hand rests on the plate at every zero", (5, 15, 40), "N", PLATE),
    "foot-on-plate": Blunder(
        HABIT, "A foot rests on the plate during the presses", (5, 15, 40), "N", PLATE),
    "crutch-leans": Blunder(
        HABIT, "The crutch leans while it is loaded", (5, 15, 25), "°", within=(0, 60)),
    "light-press": Blunder(
        HABIT, "The presses fall short of the peak", (10, 30, 70), "%", PLATE, within=(0, 95)),
    "no-tap": Blunder(HABIT, "The tap before the presses is forgotten", benches=PLATE),
    "check-mass-skipped": Blunder(HABIT, "The check mass is confirmed, unplaced", benches=PLATE),
    "hanger-left-out": Blunder(
        HABIT, "The hanger is left out of the list", (0.5, 2, 5), "kg", only=_WEIGHTS),
    "protractor-offset": Blunder(
        HABIT, "The protractor's zero, or the table, is off", (0.5, 2, 5), "°", plan="standard",
        within=(-30, 30)),
    "protractor-scale": Blunder(
        HABIT, "The protractor reads too much; grads are 11", (2, 5, 11), "%", plan="standard",
        within=(-30, 100)),
    "protractor-sign": Blunder(
        HABIT, "The crutch is leant the other way, with the sign as asked", plan="standard"),
    "protractor-unread": Blunder(
        HABIT, "The angle asked for is typed, with no reading", plan="standard"),
    "tilt-wrong-axis": Blunder(HABIT, "The tripod is tilted about the other axis", plan="standard"),
    "held-pose": Blunder(
        HABIT, "The tip is held by hand in its poses", (0.02, 0.1, 0.5), "° RMS", plan="standard"),
    "lazy-tumble": Blunder(
        HABIT, "Part of the sphere is left out of the tumble", (25, 50, 80), "%", only=("mag",),
        within=(0, 100)),
    "markers-askew": Blunder(
        HABIT, "The cameras' markers sit askew on the crutch", (0.5, 2, 5), "°", ("full",)),
    "tip-swapped": Blunder(
        HABIT, "Another tip is connected", (1, 2, 3), "seeds on", step="force", within=(1, 1e6)),
    "sunlight": Blunder(HABIT, "Sunlight comes to warm the tip", (2, 5, 10), "K", step="gyro"),

    "cold-tip": Blunder(ONCE, "The tip comes in from the cold", (3, 10, 20), "K"),
    "power-cycle": Blunder(
        ONCE, "The tip is switched off and on, and a bias moves", (2, 5, 15), "mg", step="force"),
    "wrong-pose": Blunder(
        ONCE, "A pose is far from the one asked for", (20, 60, 180), "°", plan="standard"),
    "mount-reversed": Blunder(ONCE, "The tip is mounted the other way round", benches=ROTOR),
    "mount-skipped": Blunder(ONCE, "A new mounting is confirmed, and not made", benches=ROTOR),
    "turn-reversed": Blunder(ONCE, "The rotor is turned the wrong way", benches=HAND),
    "weight-skipped": Blunder(ONCE, "A weight is confirmed, and not added", only=_WEIGHTS),
    "protractor-typo": Blunder(ONCE, "One reading is mistyped", (1, 3, 10), "°", plan="standard"),
}
# fmt: on
