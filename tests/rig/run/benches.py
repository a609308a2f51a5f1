"""Runs on a simulated bench whose tip is warm, with an operator who can be overruled."""

from functools import partial
from unittest.mock import patch

from tiprig.bench import simulated
from tiprig.bench.file import parse_bench
from tiprig.run.runner import Request, Runner

LINEAR = "warm-up=off,gyro-nonlinearity=off"
"""A plan with one speed cannot see nonlinearity, and then misses the 0.05% bound on gain."""
simulated_bench = partial(simulated.simulated_bench, effects=LINEAR)


class Meddler:
    """The simulated operator, but for the prompts that `react` answers with something."""

    def __init__(self, desk, react):
        self.hands, self.react, self.asked, self.shown = desk.operator, react, [], []
        desk.operator = self

    def ask(self, prompt, idle):
        self.asked.append(prompt.action)
        answer = self.react(prompt)
        return self.hands.ask(prompt, idle) if answer is None else answer

    def show(self, status):
        self.shown.append(status)
        self.hands.show(status)


class Unprinted(Runner):
    """Drawing the report takes longer than most of these runs."""

    def execute(self):
        with patch("tiprig.reports.certificate.writing.write_report"):
            return super().execute()


def runner_on(simulated, store, text=None, **request):
    bench_file = parse_bench(text) if text else simulated.bench_file
    if not (request.get("resume") or request.get("redo")):
        request.setdefault("plan", "standard")
    return Unprinted(
        simulated.bench, bench_file, Request("T1", store, simulation="test", **request)
    )


def run_once(store, only, without=(), edit=lambda text: text, bench=None, **request):
    with simulated_bench(without=without, **bench or {}) as simulated:
        text = edit(simulated.bench_file.text)
        return runner_on(simulated, store, text, only=only, **request).execute()
