import re
from contextlib import nullcontext
from pathlib import Path

import pytest

from tiprig.bench.file import build_bench, load_bench, parse_bench
from tiprig.drivers.errors import InputError
from tiprig.procedures import catalogue
from tiprig.run import limits

ANSWERS = {
    "host": '"127.0.0.1"',
    "max_turns": "12",
    "gain": "5",
    "steps_per_turn": "200",
    "uncertainty": '"0.3 deg"',
    "device": '"F0:F1:F2:F3:F4:F5"',
    "characteristics": '["2A37"]',
    "due": '"2099-03-31"',
}
SMALL_LAB = ["--using", "standa", "--using", "load-cell,nidaqmx"]
KINDS = [
    ([], ["accel", "gyro", "force", "inclinometer", "swing"]),
    (["--tip", "v2"], ["accel", "gyro", "force", "swing"]),
    (SMALL_LAB, ["accel", "gyro", "force", "inclinometer", "swing"]),
    (["--manual"], ["accel", "gyro_hand", "weights", "inclinometer"]),
    (["--manual", "--tip", "v2"], ["accel", "gyro_hand", "weights"]),
]
BLANK = re.compile(r'^(\w+) = ""(?!")(.*)$', re.MULTILINE)


def filled(text, but=None):
    """As a technician would: with the example that stands in each blank's comment."""

    def answer(blank):
        if blank.start() == but:
            return blank[0]
        example = re.search(r'\[".*"\]|".*?"', blank[2])
        known = None if example and blank[1] == "uncertainty" else ANSWERS.get(blank[1])
        return f"{blank[1]} = {known or example[0]}"

    return BLANK.sub(answer, text)


@pytest.mark.parametrize(("words", "steps"), KINDS)
def test_the_filled_in_file_gives_a_bench_that_can_calibrate(cli, words, steps):
    assert cli("init", *words).status == 0
    path = Path("bench.toml")
    path.write_text(filled(path.read_text("utf-8")), "utf-8")
    bench_file = load_bench(path)
    plan = catalogue.plan(build_bench(bench_file), bench_file.setup())
    assert [planned.procedure.name for planned in plan if not planned.obstacle] == steps


@pytest.mark.parametrize("words", [words for words, _ in KINDS])
def test_each_blank_is_refused_by_name_so_no_address_has_a_default(cli, words):
    cli("init", *words)
    text = Path("bench.toml").read_text("utf-8")
    for address in re.findall(r"^(?:host|port|resource|device|uri) = (\S+)", text, re.MULTILINE):
        assert address == '""'
    for blank in BLANK.finditer(text):
        optional = "optional" in blank[2]
        with nullcontext() if optional else pytest.raises(InputError, match=blank[1]):
            parse_bench(filled(text, but=blank.start()))
    assert cli("check", "--bench", "bench.toml").status == 2


@pytest.mark.parametrize("words", [[], ["--limits"]])
def test_an_existing_file_is_never_overwritten(cli, words):
    Path("mine.toml").write_text("precious")
    done = cli("init", "mine.toml", *words)
    assert (done.status, Path("mine.toml").read_text()) == (2, "precious")
    assert "exists already" in done.err


def test_the_limits_file_holds_every_default(cli):
    assert cli("init", "--limits").status == 0
    written = limits.parse(limits.read_text("limits.toml"))
    assert written.keys() == {
        f"{p.name}.{x.name}" for p in catalogue.procedures() for x in p.limits
    }


def test_an_unknown_tip_writes_nothing(cli):
    assert cli("init", "--tip", "v3").status == 2
    assert not Path("bench.toml").exists()


def test_every_witness_is_asked_for_and_the_encoder_has_no_figure_to_copy(cli):
    cli("init")
    text = Path("bench.toml").read_text("utf-8")
    setup = parse_bench(filled(text.replace("# gravity", "gravity"))).setup()
    assert (setup.check_mass, setup.force_sensitivity, setup.gravity) == (40, 275, 9.804)
    assert setup.gravity_by_place == pytest.approx(9.804, abs=0.001)
    assert not re.search(r"\d", text.partition("[references.encoder]")[2].splitlines()[1])


@pytest.mark.parametrize("words", [["--using", "stnada"], ["--manual", "--using", "standa"]])
def test_a_driver_that_does_not_fit_writes_nothing(cli, words):
    done = cli("init", *words)
    assert (done.status, "standa" in done.err, Path("bench.toml").exists()) == (2, True, False)
