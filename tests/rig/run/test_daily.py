import json
import shutil
from datetime import date, timedelta

import pytest

from tests.rig.run.benches import run_once
from tiprig.reports.store.artefact import read_artefact
from tiprig.run import daily
from tiprig.run.reanalysis import reanalysed


def force_run(store, *faults, seed=0, **request):
    bench = {"seed": seed, "faults": faults, "repeats": request.pop("repeats", "decline")}
    return run_once(store, ["force"], bench=bench, plan="quick", **request)


def weighings(run):
    """Whether each was made in this run."""
    return ["run" not in c.info for c in run.captures if c.name == "check-mass"]


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    store = tmp_path_factory.mktemp("store")
    return store, force_run(store).run


@pytest.fixture
def store(morning, tmp_path):
    """As the day's first run left it."""
    return shutil.copytree(morning[0], tmp_path / "store")


def test_the_second_run_of_a_day_carries_the_first_ones_weighing(morning, store):
    first, finished = morning[1], force_run(store)
    assert (first.hands["prompts"], finished.run.hands["prompts"]) == (2, 1)
    assert (finished.run.verdict, finished.run.caveats()) == ("pass", [])
    shutil.rmtree(store / daily.FOLDER)
    again = reanalysed(read_artefact(finished.artefact))
    assert again.crosschecks == finished.run.crosschecks
    then, now = ({c.name: c for c in run.crosschecks}["force_scale"] for run in (first, again))
    assert now.difference == then.difference
    assert first.id in now.detail


def test_new_settings_are_checked_at_once_and_a_failed_check_is_forgotten(store):
    run = force_run(store, "plate-scale=2").run
    assert (run.verdict, weighings(run)) == ("refused", [True])
    assert not list((store / daily.FOLDER).iterdir())


def yesterday(text):
    return text.replace(str(date.today()), str(date.today() - timedelta(1)))


@pytest.mark.parametrize(
    "spoil",
    [
        yesterday,
        lambda text: text[:50],
        lambda text: "[]",
        lambda text: json.dumps(json.loads(text) | {"info": {"reading": None}}),
    ],
)
def test_an_old_or_damaged_record_costs_one_weighing(store, spoil):
    (path,) = (store / daily.FOLDER).iterdir()
    path.write_text(spoil(path.read_text()))
    assert "did not feel the check mass" in force_run(store, "check-mass-skipped").run.reasons[0]


def test_a_tip_that_disagrees_has_the_mass_weighed_again(store):
    run = force_run(store, "sensitivity-typed=100", repeats="accept").run
    assert (run.verdict, weighings(run)) == ("pass", [False, True])
    # The amplifier's switch may have been put back in between.
    assert [c.name for c in run.captures if not c.rejected] == ["check-mass", "force-run-01"]
    assert run.captures[-1].attempt == 2
    assert run.caveats() == ["the tip is far from its nominal sensitivity"]


def test_a_run_resumed_with_a_mended_scale_weighs_again(tmp_path):
    assert force_run(tmp_path, "plate-scale=10").run.verdict == "refused"
    run = force_run(tmp_path, resume=True).run
    assert (run.verdict, weighings(run)) == ("pass", [True, True])
    assert "settings have changed" in run.captures[0].rejected
