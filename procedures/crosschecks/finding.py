"""What one comparison of two witnesses found."""

from collections.abc import Iterable
from dataclasses import dataclass, field

AGREE, DISAGREE, UNCHECKED = "agree", "disagree", "not checked"


@dataclass(frozen=True)
class CrossCheck:
    name: str
    """Stable, for programs: `turns`, `force_scale`."""
    title: str
    """The two witnesses: `Turns by gravity against the photocell`."""
    step: str
    """The step whose result it vouches for."""
    outcome: str
    difference: float | None = None
    """The worst that was found, in `unit`."""
    allowed: float | None = None
    unit: str = ""
    cause: str = ""
    """Of a disagreement, the likeliest, by the name of the simulator's fault: `clamp-slip`."""
    detail: str = ""
    """The cause, the evidence and the cure; or why nothing could be checked."""
    repeat: list[str] = field(default_factory=list)
    """The captures whose repeat would mend it. Empty where the bench file must be mended."""
    caveat: str = ""
    """A few words that stand beside the verdict: `the force scale was not checked`."""


def compared(
    name: str,
    title: str,
    step: str,
    difference: float,
    allowed: float,
    unit: str,
    *,
    cause: str,
    detail: str,
    repeat: Iterable[str] = (),
) -> CrossCheck:
    """Agreement needs a difference that is known to be small: NaN disagrees."""
    figures = float(difference), float(allowed), unit
    if abs(difference) <= allowed:
        return CrossCheck(name, title, step, AGREE, *figures)
    return CrossCheck(name, title, step, DISAGREE, *figures, cause, detail, list(repeat))
