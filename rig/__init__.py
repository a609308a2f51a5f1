"""Test and calibration rig for instrumented crutch tips.

The names here are the public API. Each loads on first use, so `import tiprig` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from tiprig import forwarding

if TYPE_CHECKING:
    from tiprig.api import calibrate, fit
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
    from tiprig.offline.apply import apply
    from tiprig.offline.estimate.api import LiveCahrs, LivePitch, LiveTilt, Tuning, estimate
    from tiprig.offline.loads import fit_shoulder, shoulder_load, weight_bearing
    from tiprig.offline.validate.api import (
        Validation,
        ValidationOptions,
        sweep,
        sweep_simulated,
        validate,
        validate_simulated,
    )
    from tiprig.reports.certificate.writing import write_report
    from tiprig.reports.export.writing import export
    from tiprig.reports.store.artefact import read_artefact, verify_artefact

_HOMES = {
    "api": "calibrate fit",
    "offline.apply": "apply",
    "offline.loads": "fit_shoulder shoulder_load weight_bearing",
    "drivers.errors": "BadCapture BenchFault InputError StopNotConfirmed Stopped TiprigError",
    "drivers.formats": "ReadOptions read_recording read_streams write_table",
    "drivers.recording": "Recording",
    "offline.estimate.api": "LiveCahrs LivePitch LiveTilt Tuning estimate",
    "reports.store.artefact": "read_artefact verify_artefact",
    "reports.certificate.writing": "write_report",
    "reports.export.writing": "export",
    "offline.validate.api": (
        "Validation ValidationOptions sweep sweep_simulated validate validate_simulated"
    ),
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULES)
forwarding.install()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'tiprig' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tiprig.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
