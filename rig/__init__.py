"""Test and calibration rig for instrumented crutch tips.

The names here are the public API. Each loads on first use, so `import tiprig` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tiprig.api import calibrate, fit
    from tiprig.applying import apply
    from tiprig.crutch_loads import fit_shoulder, shoulder_load, weight_bearing
    from tiprig.drivers.errors import (
        BadCapture,
        BenchFault,
        InputError,
        StopNotConfirmed,
        Stopped,
        TiprigError,
    )
    from tiprig.drivers.formats import ReadOptions, read_recording, read_streams, write_table
    from tiprig.drivers.recording import Recording
    from tiprig.estimating import LiveCahrs, LivePitch, LiveTilt, Tuning, estimate
    from tiprig.reports.artefact import read_artefact, verify_artefact
    from tiprig.reports.certificate import write_report
    from tiprig.reports.export import export
    from tiprig.validating import (
        Validation,
        ValidationOptions,
        sweep,
        sweep_simulated,
        validate,
        validate_simulated,
    )

_HOMES = {
    "api": "calibrate fit",
    "applying": "apply",
    "crutch_loads": "fit_shoulder shoulder_load weight_bearing",
    "drivers.errors": "BadCapture BenchFault InputError StopNotConfirmed Stopped TiprigError",
    "drivers.formats": "ReadOptions read_recording read_streams write_table",
    "drivers.recording": "Recording",
    "estimating": "LiveCahrs LivePitch LiveTilt Tuning estimate",
    "reports.artefact": "read_artefact verify_artefact",
    "reports.certificate": "write_report",
    "reports.export": "export",
    "validating": "Validation ValidationOptions sweep sweep_simulated validate validate_simulated",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'tiprig' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tiprig.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
