import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats import read_recording, write_table
from tiprig.drivers.formats import size_caps as limits
from tiprig.drivers.formats.table import text
from tiprig.drivers.recording import Recording

HEADER = "time [s],acc_x [m/s^2],gyr_x [deg/s]\n"
ROWS = "0.00,1.5,1200.25\n0.01,-2.25,3\n0.02,1.125,4.5\n"
CLEAN = HEADER + ROWS
SPANISH = CLEAN.replace(",", ";").replace(".", ",")
SIGNS = CLEAN.replace("^2", "²").replace("deg", "°")
FINITE = st.floats(allow_nan=False, allow_infinity=False)

SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": SIGNS.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": SIGNS.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "card padding": CLEAN + "\0" * 300,
    "decimal commas": SPANISH,
    "decimal commas and tabs": SPANISH.replace(";", "\t"),
    "decimal commas and blanks": SPANISH.replace(";", "  "),
    "quoted decimal commas": "".join(f'"{r}"\n'.replace(";", '","') for r in SPANISH.splitlines()),
    "thousands points": SPANISH.replace("1200", "1.200"),
    "thousands spaces": SPANISH.replace("1200", "1\xa0200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "blanks": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "title": "Tip 7, bench 2\nRate,100\n\n" + CLEAN,
    "padded title": "Tip 7,,\n,,\n" + CLEAN,
    "sep line": "sep=;\n" + SPANISH,
    "comments": "# run 1, 2, 3\n" + CLEAN.replace("0.01,", "// 5,6,7\n% pause\n0.01,"),
    "commented header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "margin": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "capitals": CLEAN.upper(),
    "brackets and spellings": "Time(sec),Acc X (m/s2),GyrX (dps)\n" + ROWS,
    "units row": "time,acc_x,gyr_x\ns,m/s²,º/s\n" + ROWS,
    "groups row": ",IMU,\n" + CLEAN,
    "minus sign": CLEAN.replace("-", "−"),
    "repeated header": CLEAN.replace("0.02,", HEADER + "0.02,"),
    "a remark after a row": CLEAN.replace(",3\n", ",3,tap\n"),
    "footer": CLEAN + "End of log\n",
    "cut line": CLEAN + "0.03,1.2",
    "cut line with a line end": CLEAN + "0.03,1.2\n",
    "cut after a sign": CLEAN + "0.03,1.2,-",
    "milliseconds": CLEAN.replace("time [s]", "Timestamp(ms)")
    .replace("0.00,", "0,")
    .replace("0.01,", "10,")
    .replace("0.02,", "20,"),
    "clock": CLEAN.replace("time [s]", "Hora").replace("\n0.0", "\n9:05:07.0"),
    "iso clock": CLEAN.replace("\n0.0", "\n2025-03-04T09:05:07.0"),
    "dated clock": SPANISH.replace("\n0,0", "\n04/03/2025 09:05:07,0"),
    "minutes clock": CLEAN.replace("\n0.0", "\n05:07.0"),
}


def assert_clean(recording):
    assert recording.time.tolist() == [0, 0.01, 0.02]
    assert recording.units == {"acc_x": "m/s^2", "gyr_x": "deg/s"}
    assert recording["acc_x"].tolist() == [1.5, -2.25, 1.125]
    assert recording["gyr_x"].tolist() == [1200.25, 3, 4.5]


@pytest.mark.parametrize("name", SAME)
def test_tables_as_people_save_them_give_the_clean_numbers(read, name):
    assert_clean(read(SAME[name]))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("-2.25", "abc"), ["line 3", "'abc'", "acc_x", "--skip-bad-lines"]),
        (CLEAN.replace("1.5", "abc"), ["line 2", "'abc'"]),
        (CLEAN.replace("-2.25", "12:00:00"), ["line 3", "clock time"]),
        (CLEAN.replace("-2.25,", ""), ["line 3", "2 cell(s)", "--skip-bad-lines"]),
        (CLEAN.replace("-2.25,", "-2,25,"), ["line 3", "4 cell(s)"]),
        (CLEAN.replace(".", ",").replace(",3\n", ",3,0\n"), ["line 1", "header names 3"]),
        ("force [N]\n1,5\n2,25\n", ["line 1", "--decimal comma"]),
        ("time [ms]\tforce [N]\n0\t1,234\n1\t2,500\n", ["line 2", "1,234", "--decimal"]),
        ("time [ms];force [N]\n0;1.234\n1;2.500\n", ["line 2", "1.234", "--decimal"]),
        (SPANISH.replace(";3\n", ";3.000\n"), ["line 3", "3.000", "--decimal"]),
        ("force [N],Force [N]\n1,2\n", ["two columns", "--map"]),
        ("time,force [N]\n0,1\n10,2\n", ["'time' has no unit", "--map"]),
        ("time [V],force [N]\n0,1\n10,2\n", ["not a unit of time"]),
        ("time [s],force [N]\n12:30,1\n12:31,2\n", ["line 2", "12:30"]),
        ("", ["empty"]),
        ("\n\n", ["no rows"]),
        (HEADER, ["no rows"]),
        ("Dear all,\nthe tip weighs 2 kg.\nSee page 3\n", ["no rows"]),
        ('{"a": [\n1,\n2\n]}', ["JSON"]),
        (bytes(range(256)) * 9, ["binary"]),
        (b"%PDF-1.4\n1 0\n", ["PDF"]),
        (b"PK\x03\x04 cut", ["workbook"]),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(refusal, content, words):
    message = refusal(content)
    assert all(word in message for word in ["trial.dat", *words]), message
    assert "\n" not in message


def test_options_settle_what_is_doubtful(read):
    doubtful = "time [ms]\tforce [N]\n0\t1,234\n1\t2,500\n"
    assert read(doubtful, decimal=",")["force"].tolist() == [1.234, 2.5]
    assert read(doubtful, decimal=".")["force"].tolist() == [1234, 2500]
    assert read("force [N]\n1,5\n2,25\n", decimal=",")["force"].tolist() == [1.5, 2.25]
    assert "сила" in read("сила [N]\n1\n".encode("cp1251"), encoding="cp1251").channels


@pytest.mark.parametrize("bad", ["5,abc", "5", "5,6,7"])
def test_a_skipped_line_keeps_its_place_in_time(read, bad):
    recording = read(f"a,b\n1,2\n{bad}\n3,4\n8,9\n", rate=10, skip_bad_lines=True)
    np.testing.assert_array_equal(recording["b"], [2, np.nan, 4, 9])
    assert "line 3" in recording.notes[0]


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!", "#¡VALOR!", "inf", "-"])
def test_a_missing_value_is_nan_and_reported(read, cell):
    recording = read(CLEAN.replace("-2.25", cell))
    np.testing.assert_array_equal(recording["acc_x"], [1.5, np.nan, 1.125])
    assert "line 3" in recording.notes[0]


def test_rows_of_nan_at_the_start_keep_their_place(read):
    assert read("a,b\n" + "NaN,NaN\n" * 8 + "1,2\n")["b"][8] == 2


def test_a_number_that_lost_its_last_digits_is_left_out(read):
    recording = read("a,b\n" + "1.000,123.456\n" * 6 + "1.000,12")
    assert recording["b"].tolist() == [123.456] * 6
    assert "line 8" in recording.notes[0]


def test_text_columns_survive_a_round_trip(read, tmp_path):
    recording = read('part,force [N],event\n"a, b",1.5,\n7,2.5,tap\n=c,3.5,\n')
    write_table(tmp_path / "out.csv", recording)
    expected = 'part,force [N],event\n"a, b",1.5,\n7,2.5,tap\n\'=c,3.5,\n'
    assert (tmp_path / "out.csv").read_text() == expected


@pytest.mark.parametrize(
    ("label", "written"), [("a;=1+1", "a;'=1+1"), ("a\t@b", "a\t'@b"), (" -2", "' -2")]
)
def test_no_separator_turns_written_text_into_a_formula(label, written, tmp_path):
    recording = Recording(None, {label: np.zeros(1)}, {}, {"labels": {label: [label]}})
    write_table(tmp_path / "out.csv", recording)
    assert (tmp_path / "out.csv").read_text() == f"{written}\n{written}\n"


def test_the_simulated_mark_survives_a_round_trip(read, tmp_path):
    write_table(tmp_path / "out.csv", Recording(None, {"a": np.ones(2)}, {}, {"simulated": True}))
    assert read((tmp_path / "out.csv").read_bytes()).info["simulated"]
    assert "simulated" not in read(CLEAN).info


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(ValueError, match="dimension"):
        write_table(path, Recording(np.zeros(3), {"a": np.ones(2)}, {}))
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(InputError, match="folder"):
        write_table(path / "out.csv", Recording(None, {"a": np.ones(2)}, {}))


@given(st.lists(st.tuples(FINITE, FINITE | st.just(np.nan)), min_size=1, max_size=20))
def test_written_tables_read_back_exactly(saved, rows):
    a, b = np.array(rows).T
    units = {"acc_x": "counts", "force": "V"}
    original = Recording(np.arange(len(a)) / 7, {"acc_x": a, "force": b}, units)
    write_table(path := saved(""), original)
    recording = read_recording(path)
    np.testing.assert_equal(
        (recording.time, recording.channels), (original.time, original.channels)
    )
    assert recording.units == units


@given(
    rows=st.lists(st.tuples(FINITE, FINITE, FINITE), min_size=1, max_size=12),
    style=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Calibración 12"], ["# 1 2 3", ""]]),
)
def test_every_dialect_reads_back_exactly(read, rows, style, encoding, end, title):
    separator, mark = style
    rows = [(0.5, 0.5, 0.5), *rows]
    lines = [separator.join(repr(value).replace(".", mark) for value in row) for row in rows]
    header = separator.join(f"acc_{axis} [m/s²]" for axis in "xyz")
    recording = read(end.join([*title, header, *lines, ""]).encode(encoding))
    assert recording.vector("acc", "acceleration").tolist() == list(map(list, rows))


@pytest.mark.parametrize("flaw", ["", "# pause\r\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_long_files_read_the_same_whole_and_in_blocks(read, refusal, monkeypatch, flaw, encoding):
    monkeypatch.setattr(text, "BLOCK_BYTES", 501)
    rows = [f"{i};{i if i < 200 else str(i / 8).replace('.', ',')}\r\n" for i in range(400)]
    content = "".join(['"Título\r\n', "time [ms];force [N]\r\n", *rows[:300], flaw, *rows[300:]])
    recording = read(content.encode(encoding))
    assert recording["force"].tolist() == [i if i < 200 else i / 8 for i in range(400)]
    recording["force"][0] = 1
    for broken in ("350", "350;x", "350;1;2"):
        message = refusal(content.replace("350;43,75", broken).encode(encoding))
        assert f"line {353 + bool(flaw)}" in message


def test_a_long_clean_file_is_checked_too(read, refusal, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 501)
    content = "time [ms],force [N]\n" + "".join(f"{i},{i / 8}\n" for i in range(400))
    assert read(content)["force"].tolist() == [i / 8 for i in range(400)]
    assert "line 352" in read(content.replace("350,43.75\n", "")).notes[0]
    assert "line 352" in refusal(content.replace("350,43.75", "350"))
    noisy = read(content.replace("43.75", "4\0\0.75"))
    assert np.flatnonzero(noisy["filled"]).tolist() == [350]
    assert "line 352" in noisy.notes[0]


def test_limits_are_refused(refusal, monkeypatch):
    assert "line 5: longer than the limit" in refusal(CLEAN + "1" * 1_000_001 + "\n")
    assert "longer than the limit" in refusal("1," * 3_000_000)
    assert "5001 columns" in refusal(("1," * 5000 + "1\n") * 2)
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    assert "size limit" in refusal(CLEAN)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("clock", [False, True])
def test_workbooks(read, refusal, clock):
    start = datetime(2025, 3, 4, 9, 5, 7)
    times = [start + timedelta(seconds=t) if clock else t for t in (0, 0.01, 0.02)]
    rows = zip(times, [1.5, "-2,25", 1.125], [1200.25, 3, 4.5], strict=True)
    table = [["Tip 7"], [], HEADER.strip().split(","), *rows]
    assert_clean(read(workbook(Notes=[["by the door"]], Data=table)))
    two = workbook(Other=[["force [N]"], [1], [2]], Data=table)
    assert "--stream" in refusal(two)
    assert_clean(read(two, stream="data"))
    assert "workbook" in refusal(two[:-200])


def test_a_column_keeps_one_thousands_convention(read, refusal, monkeypatch):
    rows = "0.5\t84.000\n98.1\t950\n490.5\t1.113.000\n"
    for content in (
        rows,
        rows.replace(".", ","),
        rows.replace("\t", ";").replace(".5", ",5").replace(".1;", ",1;"),
    ):
        recording = read(content)
        assert recording["column_1"].tolist() == [0.5, 98.1, 490.5]
        assert recording["column_2"].tolist() == [84_000, 950, 1_113_000]
        assert "thousands mark in all of column 2" in recording.notes[0]
    assert read("0\t84.000\n490\t1.113.000\n")["column_2"].tolist() == [84_000, 1_113_000]
    assert "line 3" in refusal("a\tb\n0\t0.125\n1\t1.113.000\n2\t2.250\n")
    monkeypatch.setattr(text, "BLOCK_BYTES", 101)
    long = "0\t84.000\n" * 50 + "1\t1.113.000\n"
    assert "--decimal" in refusal(long)
    assert read(long, decimal=",")["column_2"][[0, -1]].tolist() == [84_000, 1_113_000]


def test_a_point_that_may_mark_thousands_is_said_to_be_read_as_decimal(read):
    content = "ref_force [N]\tforce [counts]\n0\t84.000\n98\t191.910\n"
    assert read(content)["force"].tolist() == [84, 191.91]
    assert "'84.000' is 84," in read(content).notes[0]
    assert read(content, decimal=",")["force"].tolist() == [84_000, 191_910]
    assert not read(content.replace("\t", ",")).notes


def test_a_clock_time_among_numbers_is_missing_and_so_is_the_reverse(read):
    recording = read(CLEAN.replace("-2.25", "10:00:00"), skip_bad_lines=True)
    np.testing.assert_array_equal(recording["acc_x"], [1.5, np.nan, 1.125])
    clocked = read("at,a\n10:00:00,1\n7,2\n10:00:02,3\n", skip_bad_lines=True)
    assert (clocked.time.tolist(), clocked["a"].tolist()) == ([0, 2], [1, 3])


@pytest.mark.parametrize(
    "above",
    [b"q\0\x9c\xe0k\0\x8c\r\n", b"\xe0\0\xfe", b"9.5,1,2\n9.6,1,2\n", b"1,2\n" + b"9.5,1,2\n" * 30,
     b"sep=,\nTag:,A,\n 2025,,\n\n"],
    ids=["noise", "noise on its line", "stale rows", "torn and stale", "a number in the title"],
)  # fmt: skip
def test_a_table_is_read_from_its_header_on(read, above):
    recording = read(above + SIGNS.encode())
    assert_clean(recording)
    assert not above.endswith(b"\n") or "above the header; first at line 1" in recording.notes[0]


def test_another_header_among_the_rows_is_never_passed_over(refusal):
    assert "line 5" in refusal(CLEAN + "time [s],gyr_x [deg/s],acc_x [g]\n" + ROWS)


def test_a_zip_and_a_long_title_are_named(refusal):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("Raw Data.csv", CLEAN)
    assert "zip archive that holds 'Raw Data.csv'" in refusal(file.getvalue())
    assert "first 1,000 lines" in refusal("a remark\n" * 1100 + CLEAN)


def test_a_bad_sheet_costs_only_itself(read, streams, refusal, said):
    content = workbook(
        Bad=[["force [N]", "b"], [1, 1], ["x", 2], [3, 3]], Good=[["acc_x [g]"], [1], [2]]
    )
    assert "Left out: 'Bad'" in said(read(content, ["acc_x"]))
    assert [stream.info["stream"] for stream in streams(content)] == ["Good"]
    assert "line 3: 'x'" in refusal(content, ["force"])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("title", "Left out: 2 lines (above the header; first at line 1)"),
        ("comments", "Left out: 2 lines (a comment; first at line 4)"),
        ("a remark after a row", "Left out: 1 remark (after a row's last column; first at line 3)"),
        ("repeated header", "Left out: 1 line (the header again; first at line 4)"),
        ("footer", "Left out: 1 line (text among the rows; first at line 5)"),
        ("cut line", "Left out: 1 line (the last, which is cut short; first at line 5)"),
        ("code page", "Assumed: that the text is Windows-1252"),
        ("clock", "Assumed: that 'Hora' is the time"),
    ],
)
def test_what_was_passed_over_stands_in_the_account(read, said, name, words):
    assert words in said(read(SAME[name]))
