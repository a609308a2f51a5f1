from pathlib import Path

import pytest

from tests.reports.runs import full_run
from tiprig.reports.store.artefact import write_artefact


@pytest.fixture
def history(cli):
    write_artefact(full_run(operator="\x1b[2J[bold]"), "tiprig-store/T1/a.h5")
    later = full_run(bias_x=0.2, id="run-2", started="2025-04-01T10:00:00+02:00")
    write_artefact(later, "tiprig-store/T1/b.h5")
    return lambda *words: cli("history", *words)


def test_a_tips_drift_is_printed_and_a_damaged_file_only_noted(history):
    Path("tiprig-store/T1/c.h5").touch()
    brief = history("t1").out.splitlines()
    assert brief[0].startswith("T1: overdue. Last passed on 2025-04-01")
    assert brief[1] == "No sensor has drifted by more than its error in use."
    assert len(brief) < 15
    outcome = history("t1", "--details")
    assert outcome.status == 0
    text = " ".join(outcome.out.split())
    assert "accel.bias.x m/s² 0.2000 ± 0.0030 0.0159 ± 0.0042 +3.7 +3.7" in text
    assert "[U+001B][2J[bold]" in text
    assert "c.h5 is empty" in outcome.err


@pytest.mark.parametrize("interval", ["14", "2 weeks", "14,0 days"])
def test_the_interval_sets_the_due_date(history, interval):
    values = history("--interval", interval, "--json").json
    assert list(values)[:5] == ["runs", "tips", "drift", "peers", "damaged"]
    assert values["tips"][0]["due"] == "2025-04-15"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--store", "absent"], "no store at absent"),
        (["--interval", "0"], "interval"),
        (["--interval", "6 m"], "not a unit of time"),
        (["T2"], "no run of the serial 'T2'"),
    ],
)
def test_refusals(history, words, said):
    outcome = history(*words)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err
