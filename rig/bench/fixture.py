"""Opens a bench to measure its holder."""

from tiprig.bench import lock
from tiprig.bench.file import BenchFile
from tiprig.drivers.bench import Bench
from tiprig.drivers.errors import InputError
from tiprig.procedures.auto import fixture, planning
from tiprig.procedures.context import Context
from tiprig.run import safety


def measure_fixture(
    bench: Bench, bench_file: BenchFile, clampings: int = fixture.CLAMPINGS
) -> fixture.Fixture:
    """On a bench that is not open. Nothing is stored."""
    if obstacle := planning.obstacle(bench):
        raise InputError(f"This bench cannot measure its fixture. {obstacle}")
    if clampings < fixture.CLAMPINGS or clampings % 2:
        raise InputError(
            f"--clampings is an even number, {fixture.CLAMPINGS} or more; not {clampings}."
        )
    context = Context(bench, bench_file.setup())
    context.step = "fixture"
    needed = Bench(bench.clock, bench.desk, servo=bench.servo, tip=bench.tip)
    with lock.hold(bench_file), safety.opened(needed, interrupt=False):
        circles = fixture.capture(context, clampings)
    return fixture.analyse(fixture.spin_axes(circles, context.setup))
