"""The station in a real browser."""

import io
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pypdf
import pytest

import tiprig
from tests.rig.station.driving import begin, confirm_until
from tiprig.bench.serving import served
from tiprig.station.operator import PAGE_LOST_AFTER


def driven(world):
    """With its drive off, the rotor may still swing to its heavy side."""
    return bool(world.rotor.running(np.array([world.clock.now()]))[0])


def hurry_once_stopped(world):
    """The rotor's swing, which the rig waits out, need not be seen in slow motion."""
    end = time.monotonic() + 60
    while driven(world) and time.monotonic() < end:
        time.sleep(0.05)
    world.clock._speed = 20


def spinning(page, server):
    """Starts a gyro run, and returns the world once its rotor turns, in slow motion."""
    begin(page, server, plan="standard")
    page.wait_for_selector("text=Mounted, hands clear")
    world = server.worlds[-1]
    assert world.rotor_speed == 0
    page.click("#yes")
    page.wait_for_selector("text=/Revolutions counted: [1-9]/")
    world.clock._speed = 0.25
    assert world.rotor_speed > 1
    return world


def test_a_tip_goes_from_serial_to_certificate(page, serve):
    server, serial = serve(), "<b>Ñ-1</b>/.."
    hosts = set()
    page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    begin(page, server, serial)
    assert confirm_until(page) == f"{serial}: PASS"
    with page.expect_popup() as opened:
        page.click("#certificate")
    text = opened.value.inner_text("body")
    assert serial in text
    assert "Operator <i>1</i>" in text
    assert "SIMULATED" in text
    pdf = pypdf.PdfReader(io.BytesIO(page.request.get(f"{server.url}certificate.pdf").body()))
    assert "PASS" in pdf.pages[0].extract_text()
    for name, wanted in (("C header", "#define"), ("JSON", '"matrix"')):
        with page.expect_download() as download:
            page.get_by_role("link", name=name).click()
        assert wanted in download.value.path().read_text("utf-8")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Label").click()
    assert "PASS" in opened.value.inner_text("body")
    page.click("#history-toggle")
    page.wait_for_selector("iframe:visible")
    assert page.evaluate("document.activeElement.tagName") == "IFRAME"
    page.frame_locator("iframe").get_by_role("link", name=serial).first.click()
    page.frame_locator("iframe").get_by_text(server.station.finished.run.id).first.wait_for()
    assert hosts <= server.hosts
    assert server.station.finished.artefact.parent.parent == server.station.store


def test_stop_in_a_spin_stops_the_motor(page, serve):
    server = serve(["gyro"], speed=4)
    world = spinning(page, server)
    box = page.locator("#stop").bounding_box()
    assert 0 <= box["y"] < 680 - box["height"]
    page.dblclick("#stop")
    hurry_once_stopped(world)
    assert page.wait_for_selector("#verdict:visible").inner_text() == "T1: STOPPED"
    angle = world.rotor.at(world.clock.now())[0]
    assert not driven(world)
    assert abs(angle - world.rotor.at(0)[0]) < 11 * 6.28, "the move ran to its end"
    run = tiprig.read_artefact(server.station.finished.artefact)
    assert (run.verdict, run.motor_at_rest) == ("stopped", True)


def test_a_reload_rejoins_the_run_and_losing_the_page_stops_the_motor(page, serve, monkeypatch):
    server = serve(["gyro"], speed=4)
    world = spinning(page, server)
    page.reload()
    page.wait_for_selector("text=Revolutions counted")
    assert world.rotor_speed > 1
    page.goto("about:blank")
    monkeypatch.setattr("tiprig.station.operator.PAGE_LOST_AFTER", PAGE_LOST_AFTER)
    hurry_once_stopped(world)
    end = time.monotonic() + 60
    while server.station.snapshot()["question"] is None and time.monotonic() < end:
        time.sleep(0.05)
    assert world.rotor_speed == 0
    page.goto(server.url)
    page.wait_for_selector("text=The station page was lost, so the motor was stopped.")
    page.click("#yes")
    page.wait_for_selector("text=Mounted, hands clear")
    assert world.rotor_speed == 0


def test_a_held_enter_key_does_not_start_the_motor(page, serve):
    server, sent = serve(["gyro"]), []
    page.on("request", lambda request: sent.append(request.url))
    begin(page, server)
    page.wait_for_selector("#yes:focus")
    page.evaluate("document.getElementById('yes').blur()")
    page.keyboard.down("Enter")
    page.focus("#yes")
    page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    page.click("#stop")
    page.wait_for_selector("#verdict:visible")
    assert f"{server.url}api/answer" not in sent


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ending_the_station_in_a_spin_stops_the_motor_of_a_served_bench(page, tmp_path):
    words = "-m tiprig station --bench bench.toml --only gyro --port 0 --no-browser"
    with (
        served(tmp_path / "bench.toml", speed=2) as simulated,
        subprocess.Popen(
            [sys.executable, *words.split()], cwd=tmp_path, stdout=subprocess.PIPE
        ) as child,
    ):
        try:
            page.goto(re.search(r"http\S+", child.stdout.readline().decode())[0])
            page.fill("#serial", "T1")
            page.fill("#operator", "A")
            page.keyboard.press("Enter")
            page.select_option("#plan", "standard")
            page.click("#start")
            page.click("text=Mounted, hands clear")
            page.wait_for_selector("text=/Revolutions counted: [1-9]/")
            assert simulated.world.rotor_speed > 1
        finally:
            child.send_signal(signal.SIGINT)
        assert (child.wait(60), driven(simulated.world)) == (0, False)
    run = tiprig.read_artefact(next(tmp_path.rglob("*.h5")))
    assert (run.verdict, run.motor_at_rest, run.simulated) == ("stopped", True, True)
    page.wait_for_selector("text=The station does not answer")
