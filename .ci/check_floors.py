"""Runs the main job on the lowest version that pyproject.toml allows of each dependency.

What those depend on in turn is as new as pip likes, as it would be for a user.
"""

import json
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXTRAS = {"pdf": "reportlab", "c3d": "ezc3d", "ni": "nidaqmx", "ble": "bleak"}
EXTRAS |= {"standa": "libximc.highlevel", "usb": "usb, libusb_package"}
"""Each extra for users, and what it must be able to import."""
TIPRIG = ("-m", "tiprig")


def floors() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    optional = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    pins = []
    for line in project["dependencies"] + optional:
        if (floor := re.match(r"([\w-]+)>=([\d.]+)", line)) is None:
            sys.exit(f"'{line}' in pyproject.toml has no lowest version.")
        pins.append(f"{floor[1]}=={floor[2]}")
    return pins


def check(folder: Path) -> None:
    venv.create(folder / "venv", with_pip=True)
    python = folder / "venv" / ("Scripts" if sys.platform == "win32" else "bin") / "python"

    def run(*words: object) -> str:
        command = [str(word) for word in (python, *words)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{' '.join(command)} gave status {done.returncode}:\n{done.stderr[-4000:]}")
        return done.stdout

    run("-m", "pip", "install", "--no-compile", f"git+{ROOT.as_uri()}", *floors())
    run("-c", f"import {', '.join(EXTRAS.values())}")
    run(*TIPRIG, "calibrate", "--help")
    job = json.loads(run(*TIPRIG, "calibrate", "--sim", "--serial", "T1", "--json"))
    if not job["report"]:
        sys.exit("On the lowest versions, the main job wrote no report.")
    run(*TIPRIG, "report", job["artefact"], "--out", "certificate.pdf")
    run(*TIPRIG, "reanalyse", job["artefact"])
    print(f"On the lowest versions ({', '.join(floors())}): {job['verdict']}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
