"""One zip file with all that someone far from a bench needs to find out what is wrong with it."""

import datetime
import io
import json
import locale
import platform
import sys
import tempfile
import traceback
import zipfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from importlib import metadata
from pathlib import Path

from tiprig.bench import lock
from tiprig.bench.checkup import check_bench
from tiprig.bench.choice import BenchChoice
from tiprig.drivers.errors import InputError, TiprigError
from tiprig.drivers.files import publish
from tiprig.drivers.operator import Operator
from tiprig.procedures.checkup import FAULT, Finding


@dataclass
class Diagnosis:
    findings: list[Finding] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)
    """By their names in the zip file."""
    simulated: bool = False


def diagnose(
    choice: BenchChoice, operator: Operator | None, spin: bool, attach: Sequence[Path] = ()
) -> Diagnosis:
    """Check the bench with a trace. Whatever ends that check early becomes a finding."""
    found = Diagnosis(files={"versions.json": _as_json(_versions())})
    if choice.path is not None:
        found.files["bench.toml"] = choice.path.read_bytes()
    for number, path in enumerate(attach, 1):
        found.files[f"attached/{number}-{path.name}"] = path.read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.jsonl")
        try:
            with replace(choice, trace=trace).build(operator) as built, lock.hold(built.bench_file):
                found.files.setdefault("bench.toml", built.bench_file.text.encode())
                found.simulated = built.bench_file.simulated
                found.findings = check_bench(built.bench, built.bench_file, spin)
        except (Exception, KeyboardInterrupt) as error:  # a crash is what most needs sending
            if choice.sim and isinstance(error, InputError):
                raise
            text = str(error) if isinstance(error, TiprigError) else repr(error)
            found.findings.append(Finding("check", FAULT, f"It ended early. {text}"))
            found.files["error.txt"] = traceback.format_exc().encode(errors="replace")
        if trace.exists():
            found.files[trace.name] = trace.read_bytes()
    ready = all(finding.status != FAULT for finding in found.findings)
    listed = [asdict(finding) for finding in found.findings]
    told = {"ready": ready, "simulated": found.simulated, "findings": listed}
    found.files["findings.json"] = _as_json(told)
    return found


def pack(diagnosis: Diagnosis, out: Path) -> None:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in diagnosis.files.items():
            archive.writestr(name, data)
    publish(out, content.getvalue())


def _versions() -> dict[str, object]:
    packages = {package.name: package.version for package in metadata.distributions()}
    return {
        "made": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "tiprig": packages.get("tiprig"),
        "python": sys.version,
        "system": platform.platform(),
        "encoding": locale.getencoding(),
        "packages": dict(sorted(packages.items(), key=lambda item: str(item[0]).lower())),
    }


def _as_json(value: object) -> bytes:
    return json.dumps(value, indent=2).encode() + b"\n"
