import dataclasses
import re
import sys
from html.parser import HTMLParser

import pytest
from pypdf import PdfReader

from tests.reports.runs import LIMIT, accel_result, empty_run, full_run
from tiprig.drivers.errors import InputError
from tiprig.procedures.results import Measurement, Result, Table
from tiprig.procedures.run import Step
from tiprig.procedures.setup import Reference, Setup
from tiprig.procedures.verdict import judge
from tiprig.reports.certificate.writing import write_report, write_results_page

MARKUP = '</style><script>x</script><img src="a"/> <b>&amp; {{7*7}}'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.texts += [] if self.lasttag == "style" else [data]


def pages_of(path):
    """The visible text of each page; HTML is one page."""
    if path.suffix == ".pdf":
        texts = [page.extract_text() for page in PdfReader(path).pages]
    else:
        texts = [" ".join(Page(path.read_text("utf-8")).texts)]
    return [" ".join(text.split()) for text in texts]


@pytest.fixture(params=[".html", ".pdf"])
def target(request, tmp_path):
    return tmp_path / f"report{request.param}"


@pytest.fixture
def report(target):
    def make(run, plots=False):
        for result in () if plots else run.results.values():
            result.plots.clear()
        write_report(run, target)
        return pages_of(target)

    return make


def test_two_pages_hold_the_verdict_and_what_it_rests_on(report):
    pages = report(full_run())
    for wanted in (
        "Calibration certificate",
        "Example laboratory, 1 Example Street PASS With",
        "Serial T1 Document id run-1",
        "Error on poses left out m/s² ≤ 0.05 0.0123 ± 0.0010 pass",
        "ILAC-G8:09/2019",
        "r = 1 (risk about 2.5%)",
        "Fixture Accelerometer 0.11 deg C-77 2031-07-09",
        "9.80400 ± 0.00010 m/s², from latitude 43.26° and height 19 m",
        "Temperature 21.5 °C",
        "Batch B-12",
        "no claim of accreditation",
    ):
        assert wanted in " ".join(pages[:2])
    assert "End of document: run-1" in pages[-1]
    assert not re.search("simulated|test report|tolerance", " ".join(pages), re.IGNORECASE)


def with_force(**changes):
    """A line of 250 N/V from 0.1 to 2 V, on a plate."""
    values = {"model": "piecewise", "polarity": 1, "input_unit": "V", "dead_zone": 0.05}
    values |= {"range": [0.1, 2.0], "knots": [0.1, 2.0], "forces": [25.0, 500.0]}
    error = Measurement("rms_error", 4.0, "N", {"force_plate": 1.0})
    run = full_run(**changes)
    run.results["force"] = Result(values, references=["force_plate"], measurements=[error])
    run.setup.references["force_plate"] = Reference(2.0, "FP-9", "2031-01-01")
    return run


def test_page_one_says_in_plain_words_what_readings_are_good_to(tmp_path):
    run = with_force()
    stated = {"bound": 12.01, "unit": "N", "conditions": "Within 8 K of the temperature."}
    run.results["force"].values["in_use"] = stated
    run.results["accel"].values |= {"aligned": True, "in_use": stated | {"bound": 0.171}}
    write_report(run, tmp_path / "r.pdf")
    first, second, annex, *_ = pages_of(tmp_path / "r.pdf")
    assert "Force along the crutch ± 13 N (± 1.3 kg) 25 to 500 N (3 to 51 kg)" in first
    assert "by accelerometer ± 1.0° any angle" in first  # 0.171 / 9.81 rad is 0.999°
    assert "within 8 °C" in first
    assert not re.search("ILAC|RMS|± U", first)
    assert ("Traceability" in second, "Annex:" in second, "Annex:" in annex) == (True, False, True)


def test_a_run_with_no_cross_checks_says_so_and_still_gets_a_bound(report):
    text = """[site]
gravity = "9.804 m/s^2"
[force_plate]
scale = "2000 N/V"
gain = 5
[tip]
ranges = { acc = ["-8 g", "8 g"] }"""
    run = with_force(crosschecks=[], bench_file=text)
    run.setup = dataclasses.replace(
        run.setup, gravity_source="", mounting=((0, 0, 1), (-1, 0, 0), (0, -1, 0))
    )
    pages = report(run)
    assert "PASS, but the force scale was not checked" in pages[0]
    assert 8.2 < float(re.search(r"crutch ± (\S+) N", pages[0])[1]) < 12  # over twice its RMS error
    for wanted in ("scale 2000 N/V; gain 5", "typed in the", "z,-x,-y", "meter -8 g to 8 g"):
        assert wanted in " ".join(pages[:2])


@pytest.mark.parametrize(
    ("changes", "lacking"),
    [
        ({"laboratory": {}}, "the laboratory's name."),
        ({"operator": "", "steps": [], "captures": []}, "the operator's name."),
        (
            {"setup": Setup(references={"fixture": Reference(1, "C")})},
            "a due date for the fixture.",
        ),
        (
            {"setup": Setup(references={"fixture": Reference(1, "", "2031-01-01")})},
            "a certificate number for the fixture.",
        ),
    ],
)
def test_a_run_that_lacks_something_keeps_its_verdict_as_a_test_report(changes, lacking, tmp_path):
    write_report(full_run(**changes), tmp_path / "r.html")
    (text,) = pages_of(tmp_path / "r.html")
    assert text.startswith("Test report")
    assert "PASS" in text
    assert f"A certificate would need {lacking}" in text


def test_each_step_is_credited_to_those_who_took_it(report):
    run = full_run(redone={"id": "run-0", "started": "2025-03-01T09:00Z", "steps": "gyro"})
    early = dataclasses.replace(run.captures[1], operator="Early", taken="2025-02-28T17:00Z")
    run.captures.insert(0, early)
    front = report(run)[0]
    assert "Operator Early and Operator Ñ" in front
    assert "Early 2025-02-28 17:00 UTC Accelerometer Operator Ñ 2025-03-01 10:02" in front
    assert "Taken again: gyro. The rest was kept from run run-0" in front


def test_a_waived_limit_stands_beside_the_verdict_with_its_reason(report):
    waived = dataclasses.replace(LIMIT, waived="agreed with the clinic")
    front = report(full_run(checks=judge("accel", [waived], [])))[0]
    assert "PASS, but the limit accel.rms was waived" in front
    assert "(agreed with the clinic)" in front


def test_however_much_there_is_to_say_the_annex_starts_on_page_three(tmp_path):
    reasons = [f"Reason {n}. " + "word " * 90 for n in range(30)]
    limits = [dataclasses.replace(LIMIT, name=f"n{n}") for n in range(70)]
    run = full_run(verdict="fail", reasons=reasons, checks=judge("accel", limits, []))
    write_report(run, tmp_path / "r.pdf")
    pages = pages_of(tmp_path / "r.pdf")
    assert "And 25 more, in the annex." in pages[0]
    assert "Annex: record of the run" in pages[2]
    assert reasons[-1].strip() in " ".join(pages[2:])


def test_coefficients_budgets_plots_and_failed_attempts_follow(report):
    text = " ".join(report(full_run(), plots=True))
    for wanted in (
        "corrected = matrix @ (raw - bias)",
        "matrix, row y 0.00400 ± 0.00020 0.99000 ± 0.00020 0.00500 ± 0.00020",
        "bias 0.1841 ± 0.0030",
        "bias 0.0015 0.0030 m/s²",
        "0.0123 0.00030 0.00040 2.00 0.0010",
        "Residuals by pose",
        "a.csv: Left out: 1 pose (it was clipped).",
        "Turns by two witnesses 0.01 0.05 % agree",
        "a yes 9.81 b no –",
        "pose_01 1 The tip moved.",
    ):
        assert wanted in text


def test_a_failure_gives_its_reason_and_advice(report):
    front = report(full_run(error=0.2))[0]
    assert "FAIL" in front
    assert "PASS" not in front
    assert "outside limit accel.rms" in front
    assert "Hold the tip still." in front
    assert "good to" not in front
    assert "Replace the IMU." in report(full_run(error=0.2, advice=["Replace the IMU."]))[0]


def test_a_stopped_run_is_no_certificate_and_a_turning_motor_comes_first(report):
    steps = [Step("gyro", "gyro", "Gyroscope", "aborted", "Ctrl-C."), Step("force", "", "Force")]
    front = report(full_run(verdict="stopped", motor_at_rest=False, steps=steps))[0]
    assert "Calibration certificate" not in front
    assert front.index("MOTOR WAS NOT SEEN TO STOP") < front.index("NOT PASSED: STOPPED")
    assert "Aborted: Gyroscope. Ctrl-C. Not run: Force." in front


def test_a_partial_pass_states_its_scope(report):
    front = report(full_run(partial=True))[0]
    assert "PASS (PARTIAL)" in front
    assert "covers only: Accelerometer." in front


def test_as_found_stands_beside_as_left(report):
    found = judge("accel", [LIMIT], accel_result(error=0.3).measurements)
    pages = report(full_run(as_found=found, previous={"accel": {"run": "20240229-101500-3fa9c2"}}))
    assert "accelerometer arrived out of tolerance" in pages[0]
    assert "0.3 m/s², against a limit of 0.05 m/s². Its data since 2024-02-29 are" in pages[0]
    assert "0.3000 ± 0.0010 fail 0.0123 ± 0.0010 pass" in " ".join(pages[:2])


def test_a_reanalysis_names_its_original_and_the_day_of_measurement(report):
    original = {"id": "run-0", "file": "a.h5", "checksum": "ab12", "started": "2024-02-03T09:00Z"}
    front = report(full_run(original=original))[0]
    for wanted in ("Reanalysis of run run-0", "a.h5, checksum ab12", "Measured 2024-02-03"):
        assert wanted in front


def test_each_guard_band_in_use_is_stated(report):
    limits = [LIMIT, LIMIT, dataclasses.replace(LIMIT, name="other", guard=0.0)]
    front = " ".join(report(full_run(checks=judge("accel", limits, [])))[:2])
    assert "for accel.other, r = 0 (risk about 50%)" in front


def test_an_unlisted_reference_is_not_called_traceable(report):
    assert "not stated none: not traceable" in " ".join(report(full_run(setup=Setup())))


def test_the_emptiest_run_has_a_report(report):
    assert "NO VERDICT" in report(empty_run())[0]


def test_every_pdf_page_is_numbered_identified_and_watermarked(tmp_path):
    run = full_run(simulated=True, note="A long note. " * 900, operator="name " * 1500)
    run.results["accel"].tables.append(Table("Long", ["n"], [[n] for n in range(150)]))
    write_report(run, tmp_path / "r.pdf")
    pages = pages_of(tmp_path / "r.pdf")
    assert len(pages) > 4
    assert "not a valid certificate. PASS" in pages[0]
    for number, page in enumerate(pages, 1):
        assert f"SIMULATED run-1, tip T1 Page {number} of {len(pages)}" in page


def marked_up_run():
    run = full_run(serial=MARKUP, id=MARKUP, operator=MARKUP, note=f"{MARKUP}\0\udc80\u202e")
    result = run.results["accel"]
    result.plots[0] = dataclasses.replace(result.plots[0], title=MARKUP, levels={MARKUP: 0.0})
    result.tables.append(Table(MARKUP, [MARKUP], [[MARKUP]]))
    return run


def test_names_and_notes_stay_text(report):
    text = " ".join(report(marked_up_run(), plots=True))
    assert f"Note: {MARKUP}[U+0000][U+DC80][U+202E]" in text
    assert f"{MARKUP} {MARKUP} {MARKUP}" in text


def test_html_runs_and_fetches_nothing(tmp_path):
    write_report(marked_up_run(), tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text("utf-8")
    page = Page(html)
    assert "svg" in page.tags
    assert not page.tags & {"script", "img", "link", "b"}
    assert not page.attributes & {"src", "href"}
    assert not re.search(r"url\((?!#)|href=.(?!#)|@import|https?:", html)


@pytest.mark.parametrize("name", ["Ñ", "Ż", "Ж", "杖", "ع"])
def test_the_pdf_shows_a_letter_or_spells_it_out(name, tmp_path):
    write_report(full_run(operator=f"x{name}x"), tmp_path / "r.pdf")
    front = pages_of(tmp_path / "r.pdf")[0]
    assert f"x{name}x" in front or f"x[U+{ord(name):04X}]x" in front


def test_a_formula_keeps_its_indentation_in_the_pdf(tmp_path):
    run = full_run()
    run.results["accel"].formula = "for a in b:\n    inside\nafter"
    write_report(run, tmp_path / "r.pdf")
    lines = PdfReader(tmp_path / "r.pdf").pages[2].extract_text().splitlines()
    assert "after" in lines
    assert any(re.fullmatch(r"\s{4,}inside", line) for line in lines)


def test_a_results_page_needs_no_run(target):
    results = {"contact": Result({"pitch": {"rms": 0.04}, "cycles": [{"a": 1}]}, {"rms": "deg"})}
    write_results_page("Validation", results, target, simulated=True)
    (text,) = pages_of(target)
    assert "SIMULATED" in text
    assert "Contact Pitch RMS 0.04 deg" in text


def test_a_results_page_words_measurements_as_their_limits_do(target):
    write_results_page("Check", {"accel": accel_result()}, target, False, [LIMIT])
    assert "Error on poses left out 0.0123" in pages_of(target)[0]


def test_a_missing_pdf_library_names_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "reportlab.platypus", None)
    with pytest.raises(InputError, match=r'pip install "\.\[pdf\]"'):
        write_report(full_run(), tmp_path / "r.pdf")
