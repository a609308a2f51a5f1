"""The import-direction check."""

import sys

import grimp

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


if __name__ == "__main__":
    found = wrong_imports()
    print("\n".join(found) or "Imports run one way.")
    sys.exit(bool(found))
