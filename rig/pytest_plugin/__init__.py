"""The pytest plugin. Every pytest run imports this, so the rest loads only with `--bench`."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from tiprig.pytest_plugin.fixture import BenchInTest
    from tiprig.pytest_plugin.session import BenchSession

SESSION: "pytest.StashKey[BenchSession]" = pytest.StashKey()
SIMULATED = "SIMULATED bench: no real tip is measured"
_SIMULATOR_OPTIONS = ("tiprig_seed", "tiprig_tip", "tiprig_faults")


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("tiprig", "tests at a tiprig bench").addoption
    add("--bench", dest="tiprig_bench", metavar="FILE|sim", help="A bench file, or `sim`.")
    add("--bench-limits", dest="tiprig_limits", metavar="FILE", help="Limits for `bench.run`.")
    add("--bench-serial", dest="tiprig_serial", metavar="SERIAL", help="The tip's, for JUnit.")
    add("--bench-plan", dest="tiprig_plan", metavar="PLAN", help="For `bench.run`.")
    add("--bench-tip", dest="tiprig_tip", metavar="MODEL", help="With sim: v1 or v2.")
    add("--bench-seed", dest="tiprig_seed", type=int, metavar="N", help="With sim: another tip.")
    add(
        "--bench-fault",
        dest="tiprig_faults",
        action="append",
        metavar="NAME",
        help="With sim: inject a fault.",
    )


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Generator[None, None, None]:
    """A real bench has an operator, who must see the prompts and be heard."""
    given = early_config.known_args_namespace
    if getattr(given, "tiprig_bench", None) not in (None, "sim"):
        given.capture = "no"
    return (yield)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "hardware(*roles): needs a tiprig bench with these instruments (see --bench)"
    )
    if config.option.tiprig_bench is None:
        if any(getattr(config.option, name) is not None for name in _SIMULATOR_OPTIONS):
            raise pytest.UsageError("--bench-tip, --bench-seed and --bench-fault need --bench sim.")
        return
    from tiprig.drivers.errors import TiprigError
    from tiprig.pytest_plugin.session import BenchSession

    try:
        config.stash[SESSION] = session = BenchSession(config)
    except (TiprigError, OSError) as error:
        raise pytest.UsageError(str(error)) from error
    config.add_cleanup(session.close)


def pytest_report_header(config: pytest.Config) -> list[str]:
    if (session := config.stash.get(SESSION, None)) is None:
        return []
    bench = SIMULATED if session.simulated else config.option.tiprig_bench
    return [f"tiprig: {bench}" + (f"; tip {session.serial}" if session.serial else "")]


def _roles(item: pytest.Item) -> list[Any]:
    return [role for mark in item.iter_markers("hardware") for role in mark.args]


def _uses_bench(item: pytest.Item) -> bool:
    """Another project may have a `bench` fixture of its own, which hides ours."""
    return "_tiprig_session" in getattr(item, "fixturenames", ())


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """A `hardware` mark that names none of our roles, without our fixture, is not ours."""
    marked = [item for item in items if _roles(item) or _uses_bench(item)]
    if not marked:
        return
    from tiprig.drivers.bench import ROLES

    session = config.stash.get(SESSION, None)
    for item in marked:
        unknown = [role for role in _roles(item) if role not in ROLES]
        if unknown and _uses_bench(item):
            raise pytest.UsageError(
                f"{item.nodeid}: the hardware mark names {unknown[0]!r}; "
                f"expected some of: {', '.join(ROLES)}."
            )
        if not unknown and (reason := _reason_to_skip(session, _roles(item))):
            item.add_marker(pytest.mark.skip(reason=reason))


def _reason_to_skip(session: "BenchSession | None", roles: list[str]) -> str:
    if session is None:
        return "no bench: give --bench FILE or --bench sim"
    lacking = [role for role in dict.fromkeys(roles) if role not in session.bench.instruments()]
    return f"the bench has no {' and no '.join(lacking)}" if lacking else ""


@pytest.fixture
def _tiprig_session(request: pytest.FixtureRequest) -> "BenchSession":
    if SESSION not in request.config.stash:
        pytest.skip(_reason_to_skip(None, []))
    return request.config.stash[SESSION]


@pytest.fixture
def bench(
    request: pytest.FixtureRequest, _tiprig_session: "BenchSession"
) -> Iterator["BenchInTest"]:
    """The open bench of `--bench`. Its motor is stopped after the test, however that ends."""
    try:
        yield _tiprig_session.lend(request.node, _roles(request.node))
    finally:
        _tiprig_session.take_back(request.session)


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """The motor does not wait for the report, the debugger, or other fixtures' teardown."""
    try:
        return (yield)
    finally:
        if _uses_bench(item):
            item.config.stash[SESSION].stop_motor(item.session)


@pytest.hookimpl(trylast=True)
def pytest_sessionfinish(session: pytest.Session) -> None:
    if (ours := session.config.stash.get(SESSION, None)) is not None:
        ours.close()
        if ours.alarm and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    if (session := config.stash.get(SESSION, None)) is None:
        return
    for problem in session.teardown.problems:
        terminalreporter.write_line(problem, yellow=True)
    if session.simulated:
        terminalreporter.write_line(SIMULATED, yellow=True)
    if session.alarm:
        terminalreporter.write_sep("!", red=True, bold=True)
        terminalreporter.write_line(session.alarm, red=True, bold=True)
        terminalreporter.write_sep("!", red=True, bold=True)
