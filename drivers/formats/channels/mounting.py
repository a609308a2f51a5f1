"""How a sensor sits in the crutch."""

import re

import numpy as np

from tiprig.drivers.errors import InputError
from tiprig.drivers.recording import Floats


def parse_mounting(text: str) -> Floats:
    """The rotation M, with crutch = M @ sensor, from the sensor axes along crutch x, y and z."""
    tidy = text.replace("\ufeff", "").replace("−", "-").lower()
    words = re.findall(r"[-+]?[^,;\s+-]+|[-+]", re.sub(r"([-+])\s+", r"\1", tidy))
    if sorted(word.lstrip("+-") for word in words) != ["x", "y", "z"]:
        raise InputError(
            f"'{text}' is not a mounting; name the sensor axes that lie along crutch x, y and z, "
            "each once, such as 'x,-y,-z'."
        )
    matrix = np.zeros((3, 3))
    for row, word in enumerate(words):
        matrix[row, "xyz".index(word[-1])] = -1 if word[0] == "-" else 1
    if np.linalg.det(matrix) < 0:
        raise InputError(
            f"The mounting '{text}' is a mirror image, which no sensor can be turned into; "
            "check the sign of each axis."
        )
    return matrix
