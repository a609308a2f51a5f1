"""Import paths that a released manual showed, and where each lives now. None is ever removed."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "tiprig.crutch_loads": "tiprig.offline.loads",
    "tiprig.drivers.link": "tiprig.drivers.wire.link",
    "tiprig.drivers.splitter": "tiprig.drivers.wire.splitter",
    "tiprig.estimating": "tiprig.offline.estimate.api",
    "tiprig.replay": "tiprig.bench.replay",
    "tiprig.reports.artefact": "tiprig.reports.store.artefact",
    "tiprig.safety": "tiprig.run.safety",
    "tiprig.simbench": "tiprig.bench.simulated",
}


class _Forwarder:
    """Gives the very same module under its old name, so classes and patches are shared."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = importlib.import_module(MOVED[placeholder.__name__])


def install() -> None:
    sys.meta_path.append(_Forwarder())
