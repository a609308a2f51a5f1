"""What a gyroscope's gains say of the sample rate, where no second clock timed the turns."""

import numpy as np

from tiprig.drivers.errors import BadCapture
from tiprig.procedures.calibration.triads import GYROSCOPE
from tiprig.procedures.fits.triad import Triad


def check_rate(triad: Triad, raw_unit: str) -> list[str]:
    """With no second clock, only a gain far from the nominal one can show a wrong sample rate."""
    to_si = GYROSCOPE.to_si(raw_unit)
    if (ratio := triad.gains.max() / triad.gains.min()) > 1.25:
        raise BadCapture(
            f"The gyroscope's gains differ by a factor of {ratio:.2f} between its axes. Check that "
            "every file has the right sample rate and range, and one photocell pulse in a turn."
        )
    if to_si is None:
        return [
            "The sample rate could not be checked: no other clock timed the turns, and counts have "
            "no nominal gain. An error in the rate is an equal error in every gain."
        ]
    gain = float(np.median(triad.gains)) * to_si
    if abs(gain - 1) > 0.08:
        raise BadCapture(
            f"Wrong sample rate, or wrong unit: the gyroscope reads {gain:.3f} times the turns "
            f"that were counted, far more than a real gain error. If '{raw_unit}' is right, the "
            f"true sample rate is about {gain:.3f} times the declared one. Check both, and that "
            "the photocell gives one pulse in a turn."
        )
    return [
        f"No other clock timed the turns, and the gains ({gain - 1:+.1%} from nominal) are the "
        "only check of the sample rate. An error in the rate is an equal error in every gain."
    ]
