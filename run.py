"""Runs tiprig from a fresh clone, with nothing but Python 3.11 or later.

    python3 run.py calibrate --sim --serial T1    any tiprig command
    python3 run.py test                           the tests; more words go to pytest
    python3 run.py lint                           ruff, mypy (also as on Windows), import direction

What is needed is installed into .venv, on first use and when pyproject.toml changes.
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
BESIDE_RIG = ("reports", "procedures", "drivers")
FOR_TESTS = "ble,c3d,ni,pdf,standa,test"


def install(extras: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extras}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return link_source()
    print(f"Installing tiprig[{extras}] into {ENVIRONMENT} ...", file=sys.stderr)
    if not PYTHON.exists() or not any(ENVIRONMENT.glob("installed-*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".[{extras}]"]
    if subprocess.run(pip, cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_text(wanted)
    link_source()


def link_source() -> None:
    """Lay the four folders out as the one package that they install as, in links to them.

    mypy and editors read folders, and cannot follow the import hook of an editable install.
    """
    package = ENVIRONMENT / "source" / "tiprig"
    package.mkdir(parents=True, exist_ok=True)
    entries = [*(ROOT / "rig").iterdir(), *(ROOT / name for name in BESIDE_RIG)]
    wanted = {entry.name: entry for entry in entries if entry.name != "__pycache__"}
    for link in package.iterdir():
        if link.is_symlink() and link.resolve() != wanted.get(link.name):
            link.unlink()
    try:
        for name, target in wanted.items():
            if not (package / name).is_symlink():
                (package / name).symlink_to(target, target.is_dir())
    except OSError as error:  # Windows allows links only in developer mode
        print(f"mypy and editors will not find tiprig: {error}", file=sys.stderr)
        return
    for pattern in ("Lib/site-packages", "lib/*/site-packages"):
        for packages in ENVIRONMENT.glob(pattern):
            (packages / "tiprig-source.pth").write_text(f"{package.parent}\n")


def in_checkout(*words: str) -> int:
    return subprocess.run([PYTHON, *words], cwd=ROOT).returncode


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("tiprig needs Python 3.11 or later.")
    if words[:1] == ["test"]:
        install(FOR_TESTS)
        return in_checkout("-m", "pytest", "-n", "auto", "--bench", "sim", *words[1:])
    if words[:1] == ["lint"]:
        install(f"{FOR_TESTS},lint")
        return (
            in_checkout("-m", "ruff", "check", ".")
            or in_checkout("-m", "ruff", "format", "--check", ".")
            or in_checkout("-m", "mypy")
            or in_checkout("-m", "mypy", "--platform", "win32", "--cache-dir", ".mypy_cache/win32")
            or in_checkout(".ci/check_imports.py")
        )
    install("pdf")
    command = [str(PYTHON), "-m", "tiprig", *words]
    if os.name != "nt":  # become tiprig, so that a signal reaches what holds the motor
        os.execv(PYTHON, command)
    signal.signal(signal.SIGINT, lambda number, frame: None)  # the console tells tiprig itself
    return subprocess.run(command).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
