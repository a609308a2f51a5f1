"""What an analysis knows of the bench, as plain data that an artefact can store."""

from dataclasses import dataclass, field

from tiprig.drivers.errors import InputError

REFERENCE_KINDS = {
    "force_plate": "force",
    "weights": "ratio",
    "clock": "ratio",
    "protractor": "angle",
    "fixture": "angle",
    "encoder": "angle",
    "markers": "angle",
    "stairs": "length",
    "check_mass": "mass",
}
"""The references that a bench file may list, and the kind of each one's uncertainty."""


@dataclass(frozen=True)
class Reference:
    uncertainty: float
    """Expanded (k = 2), in SI."""
    certificate: str = ""
    due: str = ""
    """ISO date of the next calibration."""


@dataclass(frozen=True)
class Setup:
    gravity: float | None = None
    gravity_uncertainty: float = 0.0
    """Expanded (k = 2)."""
    references: dict[str, Reference] = field(default_factory=dict)
    tip_model: str = ""
    mounting: tuple[tuple[float, ...], ...] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    """Nominal rotation from the sensor's axes to the crutch frame."""
    lever: float = 0.1
    """From the end of the shaft to the sensor."""
    foot_radius: float = 0.0
    flight_height: float | None = None
    """Rise of one flight of the lab's stairs."""
    plan: str = "standard"
    method: str = "best"
    """`best`, or `published` for the papers' own fits."""
    gravity_source: str = ""
    """Where `gravity` came from, in words. Empty in artefacts that did not record it."""
    gravity_by_place: float | None = None
    """From latitude and height, where they were given beside a typed `gravity`."""
    check_mass: float | None = None
    """The listed mass that witnesses the force reference's scale, in kg."""
    force_sensitivity: float | None = None
    """The tip's nominal newtons for each volt."""
    in_use: dict[str, float] = field(default_factory=dict)
    """The part's own figures, in SI, where they replace the defaults of `procedures.in_use`."""

    def __post_init__(self) -> None:
        for name, allowed in (
            ("plan", ("standard", "quick", "auto")),
            ("method", ("best", "published")),
        ):
            if (given := getattr(self, name)) not in allowed:
                raise InputError(f"The {name} is {' or '.join(allowed)}, not '{given}'.")

    def local_gravity(self) -> float:
        if self.gravity is None:
            raise InputError(
                "Local gravity is not known. Give it (--gravity, or site.gravity in the bench "
                "file), or give the latitude and height."
            )
        return self.gravity

    def standard_uncertainty(self, reference: str) -> float:
        """Of a listed reference. Zero for an unlisted one, which blocks a pass at the bench."""
        listed = self.references.get(reference)
        return listed.uncertainty / 2 if listed else 0.0
