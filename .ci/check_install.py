"""Installs a built wheel, then the git URL, outside the checkout, and runs the main job."""

import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = (
    "import importlib.resources as r; r.files('tiprig.station').joinpath('index.html').read_text()"
)


def check(folder: Path) -> None:
    venv.create(folder / "venv", with_pip=True)
    tools = folder / "venv" / ("Scripts" if sys.platform == "win32" else "bin")

    def run(tool: str, *words: object, status: int = 0) -> subprocess.CompletedProcess[str]:
        command = [str(word) for word in (tools / tool, *words)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if done.returncode != status:
            sys.exit(f"{' '.join(command)} gave status {done.returncode}:\n{done.stderr}")
        return done

    url = f"git+{ROOT.as_uri()}"
    run("python", "-m", "pip", "wheel", "--no-deps", url)
    for source in (next(folder.glob("tiprig-*.whl")), url):
        run("python", "-m", "pip", "install", source)
        job = json.loads(run("tiprig", "calibrate", "--sim", "--serial", "T1", "--json").stdout)
        refusal = run("tiprig", "report", job["artefact"], "--out", "x.pdf", status=2).stderr
        if 'pip install ".[pdf]"' not in refusal:
            sys.exit(f"A missing extra did not name its install command: {refusal}")
        run("tiprig", "init", f"{job['verdict']}-{Path(job['artefact']).stem}.toml")
        run("python", "-c", PAGE)
        run("python", "-m", "pip", "uninstall", "--yes", "tiprig")
        print(f"Installed from {'the git URL' if source == url else 'a wheel'}: {job['verdict']}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
