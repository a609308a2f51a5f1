"""The real load recordings, each cut into two halves that can be fitted apart."""

import numpy as np
from scipy.io import loadmat

import tiprig
from tiprig.drivers.recording import Recording


def halves(data):
    """By recording, the `values` of each half."""
    counts = loadmat(data / "load_cell" / "loadCellCalData.mat")["acquiredData"][:, 3]
    top = int(np.median(np.flatnonzero(counts > 39000)))
    pounds = [f"{load} lbf" for load in (0, 10, 20, 30, 40)]
    deflection, load = np.loadtxt(data / "nist" / "Pontius.dat", skiprows=60, unpack=True)

    def fit(loads=(), **channels):
        units = {"force": "counts", "ref_force": "N"}
        return tiprig.fit("weights", Recording(None, channels, units), loads=loads).values

    return {
        "Sivaselvan": (fit(pounds, force=counts[:top]), fit(pounds[::-1], force=counts[top:])),
        "Pontius": tuple(
            fit(force=deflection[rows], ref_force=load[rows]) for rows in np.s_[:20, 20:]
        ),
    }


def gaps(first, second):
    """Each coefficient's difference, over the U of that difference."""
    stated = (half["uncertainty"]["coefficients"] for half in (first, second))
    return np.abs(first["coefficients"] - second["coefficients"]) / np.hypot(*stated)
