"""Pure functions from samples to phases, angles, distance and indicators."""

from tiprig.procedures.estimators.methods import METHODS
from tiprig.procedures.estimators.pipeline import estimate
from tiprig.procedures.estimators.result import Estimate, Stances
from tiprig.procedures.estimators.samples import in_crutch_frame
from tiprig.procedures.estimators.tuning import Tuning

__all__ = ["METHODS", "Estimate", "Stances", "Tuning", "estimate", "in_crutch_frame"]
