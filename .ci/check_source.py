"""mypy and the import-direction check, on the source laid out as it is installed."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import grimp

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ("rig", "reports", "procedures", "drivers")


def layer(module: str) -> int:
    name = [*module.split("."), "rig"][1]
    return LAYERS.index(name) if name in LAYERS else 0


def wrong_imports() -> list[str]:
    graph = grimp.build_graph("tiprig", cache_dir=None)
    wrong = []
    for module in sorted(graph.modules):
        for imported in sorted(graph.find_modules_directly_imported_by(module)):
            if layer(imported) < layer(module):
                wrong.append(f"{module} imports {imported}, against {' > '.join(LAYERS)}")
            simulator = imported.startswith("tiprig.drivers.sim")
            if simulator and layer(module) > 0 and not module.startswith("tiprig.drivers.sim"):
                wrong.append(f"{module} imports {imported}: only rig may know of the simulator")
    return wrong


def main() -> int:
    with tempfile.TemporaryDirectory() as stage:
        package = Path(stage, "tiprig")
        for name in LAYERS:
            target = package if name == "rig" else package / name
            shutil.copytree(ROOT / name, target, ignore=shutil.ignore_patterns("__pycache__"))
        options = [
            f"--config-file={ROOT / 'pyproject.toml'}",
            f"--cache-dir={ROOT / '.mypy_cache'}",
        ]
        types = subprocess.run([sys.executable, "-m", "mypy", *options, "tiprig"], cwd=stage)
        sys.path.insert(0, stage)
        wrong = wrong_imports()
    print("\n".join(wrong) or "Imports run one way.")
    return 1 if wrong or types.returncode else 0


if __name__ == "__main__":
    sys.exit(main())
