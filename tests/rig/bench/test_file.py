import math
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.drivers.test_contracts import CASES
from tiprig.bench.file import build_bench, load_bench, parse_bench
from tiprig.bench.simulated import simulated_bench
from tiprig.drivers.errors import InputError
from tiprig.drivers.registry import find_driver
from tiprig.drivers.tip.line_protocol import parse_columns, parse_lines
from tiprig.procedures.setup import Reference

KEPT = Path(__file__).parents[1] / "kept" / "bench-format-1.toml"
TEXT = KEPT.read_text(encoding="utf-8")
GRAVITY = 'gravity = "9.804 m/s^2"\ngravity_uncertainty = "0.0005 m/s^2"'


def changed(old, new):
    assert old in TEXT
    return TEXT.replace(old, new, 1)


def test_a_file_of_format_1_loads():
    bench_file = load_bench(KEPT)
    setup, bench = bench_file.setup(), build_bench(bench_file)
    assert (setup.gravity, setup.gravity_uncertainty, setup.flight_height) == (9.804, 0.0005, 2.04)
    assert setup.references["force_plate"] == Reference(2.0, "FP-17", "2027-03-31")
    assert setup.references["clock"].uncertainty == pytest.approx(50e-6)
    assert setup.mounting == ((0, 0, 1), (1, 0, 0), (0, 1, 0))
    assert (setup.tip_model, setup.lever, setup.foot_radius) == ("v1", 0.1, 0.02)
    assert (bench.servo.max_speed, bench.servo.max_turns) == (pytest.approx(math.tau), 12.5)
    assert (bench.stream_of("force"), bench.stream_of("incl_y")) == ("daq", "tip")
    assert bench_file.laboratory == {"name": "Gait laboratory", "address": "Bilbao"}
    assert bench_file.conditions == {"temperature": "21 °C"}
    assert bench_file.addresses == ["127.0.0.1:2323", "TCPIP0::127.0.0.1::5025::SOCKET", "loop://"]
    assert not bench_file.simulated


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace(" = ", "\u00a0=\u00a0").encode(),
        changed('"9.804 m/s^2"', '" 9,804  m/s² "').encode(),
        changed('"9.804 m/s^2"', "9,804 m/s²  # Bilbao").encode(),
        changed("12.5", "12,5").encode(),
        changed("12.5", '"12,5"').encode(),
        changed('"akd"', '" AKD "').encode(),
        changed('"127.0.0.1"', "127.0.0.1").encode(),
        changed('"low"', '" Low "').encode(),
        changed("2027-03-31", '" 2027-03-31"').encode(),
    ],
    ids=range(12),
)
def test_the_ways_people_save_it_give_the_same_bench(tmp_path, data):
    (path := tmp_path / "bench.toml").write_bytes(data)
    found, clean = load_bench(path), load_bench(KEPT)
    assert (found.setup(), found.instruments) == (clean.setup(), clean.instruments)
    assert found.conditions == clean.conditions


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1\n", "", "format is missing; expected 'format = 1'"),
        ("format = 1\n", "format = 2\n", "format is 2; expected 1"),
        ("[servo]", "[sevro]", "sevro is not a known table; did you mean 'servo'"),
        ("[servo]", "[[servo]]", "expected one table, headed [servo]"),
        ("[servo]", "[servo", "line 21 ('[servo') is not valid TOML"),
        ("gain = 5", "gain = 5\ngain = 2", "with each key once"),
        ('driver = "akd"\n', "", "servo.driver is missing; expected one of: akd"),
        ('host = "127.0.0.1"\n', "", "servo.host is missing; expected the drive's IP address"),
        ("max_turns", "max_turn", "servo.max_turn is not a known key; did you mean 'max_turns'"),
        ('"60 rpm"', '"1 Hz"', "servo.max_speed: 'Hz' is not a unit of angular rate"),
        ('"60 rpm"', "360", "servo.max_speed: '360' has no unit"),
        ('"60 rpm"', '"-60 rpm"', "is out of range; expected a speed above 0"),
        ("12.5", "inf", "servo.max_turns = inf is not valid"),
        ("12.5", "true", "servo.max_turns: expected a number"),
        ("230400", "230,400", "tip.baud: '230,400' is not a whole number"),
        ('"2000 N/V"', '"2,000 N/V"', "force_plate.scale: '2,000 N/V' could be 2 or 2000"),
        ('"2000 N/V"', '"2.000 N/V"', "force_plate.scale: '2.000 N/V' could be 2 or 2000"),
        ("input = 102", "input = 2", "daq.channels.photocell.input = 2 is out of range"),
        ("input = 102", "input = 101", "share an input"),
        ("input = 102", "inptu = 102", "photocell.inptu is not a known key; did you mean 'input'"),
        ('"5 V"', '"3 V"', "daq.channels.plate_fz.range: 3 V is not a range"),
        ('"1 kHz"', '"1000.5 Hz"', "expected a whole number of hertz"),
        ("photocell = {", "gate = {", "expected a [daq] with 'photocell' under daq.channels"),
        ('"comma"', '"pipe"', "tip.separator = 'pipe' is not valid; expected comma or"),
        ("acc_x [g]", "acc_x [kg]", "tip.columns: 'acc_x': 'kg' is not a unit of acceleration"),
        ('"z,x,y"', '"x,x,y"', "tip.mounting: "),
        ('"8 g"', '"8 V"', "tip.ranges.acc: 'V' is not a unit of acceleration"),
        ("{ acc =", "{ accel =", "ranges.accel: expected one of acc"),
        ('"loop://"', '"127.0.0.1:2323"', "servo and tip are both at"),
        (GRAVITY, "", "expected gravity and gravity_uncertainty, or latitude and height"),
        (GRAVITY, 'latitude = "43 deg"', "or latitude and height"),
        (GRAVITY, GRAVITY + '\nlatitude = "3 deg"\nheight = "0 m"', "One of them is mistyped"),
        (GRAVITY, 'gravity = "9.8 m/s^2"', "gravity_uncertainty is missing"),
        ('"9.804 m/s^2"', '"98.04 m/s^2"', "is out of range; expected local gravity"),
        ("fixture =", "fixtures =", "references.fixtures is not a known reference"),
        ('"2 N"', '"2 %"', "references.force_plate.uncertainty: '%' is not a unit of force"),
        ('"2 N"', '"0 N"', "expected more than zero"),
        ("2027-03-31", '"03/04/2027"', "force_plate.due: '03/04/2027' is not a date"),
        ('"21 °C"', "21", "conditions.temperature is not text"),
    ],
)
def test_a_mistake_names_the_key_and_what_was_expected(old, new, message):
    with pytest.raises(InputError) as refusal:
        build_bench(parse_bench(changed(old, new), Path("lab.toml")))
    assert str(refusal.value).startswith("lab.toml: ")
    assert message in str(refusal.value)


def test_a_code_page_is_not_guessed_in_silence(tmp_path, capsys):
    for encoding, noted in (("utf-8", False), ("utf-16", False), ("cp1252", True)):
        (tmp_path / "bench.toml").write_bytes(TEXT.encode(encoding))
        load_bench(tmp_path / "bench.toml")
        assert ("not UTF-8" in capsys.readouterr().err) == noted


def test_the_mistakes_of_every_table_come_at_once():
    text = changed('"127.0.0.1"', '""').replace('"2 N"', '"2"').replace('"z,x,y"', '"z"')
    with pytest.raises(InputError) as refusal:
        parse_bench(text)
    for part in ("servo.host is not filled in", "force_plate.uncertainty", "tip.mounting"):
        assert part in str(refusal.value)


@given(st.data())
def test_no_damage_gives_anything_but_a_refusal(data):
    lines = TEXT.splitlines()
    values = ["[]", "{}", "[1, 2]", "{ a = 1 }", "-1", '""', "nan", "true", "12:00:00", "1e999"]
    for _ in range(3):
        place = data.draw(st.sampled_from([n for n, line in enumerate(lines) if "=" in line]))
        value = data.draw(st.sampled_from(values) | st.text(max_size=8))
        damaged = [
            *lines[:place],
            f"{lines[place].partition('=')[0]}= {value}",
            *lines[place + 1 :],
        ]
        with suppress(InputError):
            assert build_bench(parse_bench("\n".join(damaged))).servo.max_turns > 0


@pytest.mark.parametrize("data", [None, b"", bytes(range(256)), b"#" * 300_000], ids=range(4))
def test_what_is_no_bench_file_is_refused(tmp_path, data):
    if data is not None:
        (tmp_path / "bench.toml").write_bytes(data)
    with pytest.raises(InputError, match=r"bench\.toml"):
        load_bench(tmp_path / "bench.toml")


def test_gravity_from_the_place_and_a_tip_with_no_driver():
    text = 'format = 1\n[site]\nlatitude = "43,26°"\nheight = "19 m"\n'
    bench_file = parse_bench(text + '[tip]\nmodel = "v1"\nmounting = "x,-y,-z"')
    assert bench_file.setup().gravity == pytest.approx(9.804, abs=0.001)  # the thesis, for Bilbao
    assert bench_file.setup().gravity_uncertainty > 0
    assert bench_file.setup().mounting[1] == (0, -1, 0)
    assert build_bench(bench_file).instruments() == {}


def test_the_file_of_a_simulation_in_memory_never_reaches_a_socket():
    with simulated_bench() as simulated:
        assert simulated.bench_file.simulated
        assert simulated.bench_file.addresses == [], "two simulations must not lock each other out"
        with pytest.raises(InputError, match="ran in memory"):
            build_bench(simulated.bench_file)


def test_the_manuals_example_builds_and_reads_the_manuals_lines():
    page = (Path(__file__).parents[3] / "docs" / "bench.md").read_text(encoding="utf-8")
    bench_file = parse_bench(page.split("```toml\n")[1].partition("```")[0])
    assert len(build_bench(bench_file).instruments()) == 6
    columns = parse_columns(bench_file.instruments["tip"][1].columns)
    protocol = (Path(__file__).parents[3] / "docs" / "drivers.md").read_text(encoding="utf-8")
    lines = protocol.split("```text\n")[1].partition("```")[0].encode()
    table, refused = parse_lines(lines.splitlines(), columns, b",", checksum=True)
    assert (table[0].tolist(), refused) == ([4711, 4712], 0)
    for name, role in CASES.items():
        keys = find_driver(name, role).settings.model_fields
        assert [key for key in keys if f"`{key}" not in page] == []
