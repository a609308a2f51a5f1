"""A value and its uncertainty as they are stated (GUM 7.2.6, ILAC P14)."""

import math
from decimal import Context, Decimal

MISSING = "–"
_EXACT = Context(prec=800)


def rounded(value: float, uncertainty: float | None) -> tuple[str, str]:
    """The uncertainty to two significant digits, and the value to the same decimal place."""
    if uncertainty is None or not 0 < uncertainty < math.inf or not math.isfinite(value):
        return f"{value:z.6g}" if math.isfinite(
            value
        ) else MISSING, "0" if uncertainty == 0 else MISSING
    short = Decimal(f"{uncertainty:.1e}")
    matched = _EXACT.plus(Decimal(float(value)).quantize(short, context=_EXACT))
    if -8 < short.adjusted() < 6:
        return f"{matched:f}", f"{short:f}"
    power = max(short, abs(matched)).adjusted()
    first, second = (f"{n.scaleb(-power, _EXACT):f}e{power}" for n in (matched, short))
    return first, second


def plus_minus(value: float, uncertainty: float | None) -> str:
    stated, spread = rounded(value, uncertainty)
    return stated if spread == MISSING else f"{stated} ± {spread}"
