"""A run as HDF5 groups and datasets that plain h5py or MATLAB can read."""

import re
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from tiprig.procedures.capture import Capture
from tiprig.procedures.results import Plot, Result
from tiprig.procedures.run import Run
from tiprig.procedures.verdict import Check
from tiprig.reports.coefficients import numbers, unit_of
from tiprig.reports.store.json_record import to_json

_ROOT_FIELDS = (
    "id", "serial", "simulated", "kind", "verdict", "started", "finished", "operator", "software",
    "batch", "note", "partial",
)  # fmt: skip
_COMPRESS_FROM_BYTES = 16_384


def lay_out(run: Run, root: h5py.Group) -> None:
    writer = _Writer()
    _annotate(root, **{name: getattr(run, name) for name in _ROOT_FIELDS})
    results, captures, plots = (_group(root, name) for name in ("results", "captures", "plots"))
    for step, result in run.results.items():
        writer.result(_group(results, step), result)
        for number, plot in enumerate(result.plots, 1):
            writer.plot(_group(plots, f"{step}_{number}"), plot)
    for number, capture in enumerate(run.captures, 1):
        writer.capture(_group(captures, f"{number:03d}_{capture.name}"), capture)
    for name, checks in (("checks", run.checks), ("as_found", run.as_found)):
        group = _group(root, name)
        for check in checks:
            writer.check(group, check)
    for name in ("instruments", "laboratory", "conditions", "hands", "redone"):
        writer.tree(_group(root, name), getattr(run, name), {"bench_seconds": "s"})
    for name in ("steps", "crosschecks"):
        group = _group(root, name)
        for item in getattr(run, name):
            _annotate(_group(group, item.name), **vars(item))
    setup = _group(root, "setup")
    _annotate(setup, **vars(run.setup))
    _annotate(_group(setup, "in_use"), **run.setup.in_use)
    references = _group(setup, "references")
    for name, reference in run.setup.references.items():
        _annotate(_group(references, name), **vars(reference))
    for name, lines in (("reasons", run.reasons), ("advice", run.advice)):
        root[name] = _text("\n".join(lines))
    root["bench_file"] = _text(run.bench_file)
    root["log"] = _text("".join(f"{time}\t{event}\n" for time, event in run.log))
    root["record"] = to_json(run, writer.paths)


class _Writer:
    """Remembers where each array went, so that the record can point to it."""

    def __init__(self) -> None:
        self.paths: dict[int, str] = {}

    def dataset(self, group: h5py.Group, name: str, value: Any, unit: str) -> h5py.Dataset | None:
        """None where the value is not numeric: the record then holds it alone."""
        array = numbers(value)
        if array is None:
            return None
        packed = array.nbytes >= _COMPRESS_FROM_BYTES
        options = {"compression": "gzip", "compression_opts": 1} if packed else {}
        dataset = group.create_dataset(_free_name(group, name), data=array, **options)
        dataset.attrs["units"] = _text(unit)
        if array is value and array.ndim:
            self.paths[id(value)] = dataset.name
        return dataset

    def tree(
        self,
        group: h5py.Group,
        values: Mapping[str, Any],
        units: Mapping[str, str],
        keys: tuple[str, ...] = (),
    ) -> None:
        for key, value in values.items():
            if isinstance(value, Mapping):
                self.tree(_group(group, key), value, units, (*keys, key))
            elif isinstance(value, str | bool):
                group[_free_name(group, key)] = _text(str(value))
            else:
                self.dataset(group, key, value, unit_of((*keys, key), units) or "1")

    def result(self, group: h5py.Group, result: Result) -> None:
        _annotate(group, formula=result.formula, method=result.method)
        _annotate(group, advice=result.advice, account=[item.sentence() for item in result.account])
        covariance = self.dataset(group, "covariance", result.covariance, "mixed")
        if covariance is not None:
            labels = [_text(label) for label in result.covariance_labels]
            covariance.attrs["labels"] = np.array(labels, h5py.string_dtype())
        self.tree(group, result.values, result.units)

    def plot(self, group: h5py.Group, plot: Plot) -> None:
        _annotate(group, title=plot.title, x_label=plot.x_label, y_label=plot.y_label)
        for number, series in enumerate(plot.series, 1):
            for axis, label in (("x", plot.x_label), ("y", plot.y_label)):
                unit = re.search(r"\[(.+)\]\s*$", label)
                values = getattr(series, axis)
                self.dataset(group, f"{axis}{number}", values, unit[1] if unit else "1")
            _annotate(group, **{f"label{number}": series.label})

    def capture(self, group: h5py.Group, capture: Capture) -> None:
        _annotate(group, **vars(capture))
        for role, recording in capture.streams.items():
            stream = _group(group, role)
            self.dataset(stream, "time", recording.time, "s")
            for name, samples in recording.channels.items():
                self.dataset(stream, name, samples, recording.units.get(name, ""))

    def check(self, group: h5py.Group, check: Check) -> None:
        found, limit = check.measurement, check.limit
        dataset = self.dataset(
            group, check.key, found.value if found else np.nan, limit.unit or "1"
        )
        _annotate(
            dataset,
            title=limit.title,
            uncertainty=found.uncertainty if found else np.nan,
            coverage_factor=found.coverage_factor if found else np.nan,
            limit=limit.value,
            side=limit.side,
            guard=limit.guard,
            outcome=check.outcome,
        )


def _text(text: str) -> str:
    """HDF5 text cannot hold NUL or a lone surrogate. The record keeps them."""
    return re.sub("[\0\ud800-\udfff]", "\ufffd", text)


def _annotate(node: h5py.HLObject, **attributes: Any) -> None:
    """A list of text becomes lines. What is neither text nor numbers is left to the record."""
    for name, value in attributes.items():
        if isinstance(value, list) and all(isinstance(line, str) for line in value):
            value = "\n".join(value)
        if isinstance(value, str):
            node.attrs[name] = _text(value)
        elif isinstance(value, bool | np.bool_) or numbers(value) is not None:
            node.attrs[name] = value


def _free_name(group: h5py.Group, wanted: object) -> str:
    name = _text(str(wanted)).replace("/", "_")[:200]
    while name in ("", ".") or group.id.links.exists(name.encode()):
        name += "_"
    return name


def _group(parent: h5py.Group, name: object) -> h5py.Group:
    return parent.create_group(_free_name(parent, name))
