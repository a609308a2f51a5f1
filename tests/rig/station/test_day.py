"""A technician's day, in a real browser."""

import tiprig
from tests.rig.run.benches import run_once
from tests.rig.station.driving import begin, confirm_until, identify

COUNT_NOTES = """
window.notes = 0;
OscillatorNode.prototype.start = () => window.notes++;
OscillatorNode.prototype.stop = () => {};
"""


def test_a_failed_step_shows_at_once_and_is_redone_after_the_run(page, serve):
    server = serve(["accel", "force", "inclinometer"], limits='[force]\nlowest_force = "10 N"')
    page.add_init_script(COUNT_NOTES)
    begin(page, server, plan="quick")
    confirm_until(page, "#yes:has-text('Redo this step'):enabled")
    assert [page.inner_text(f"#steps .{tone}").split()[0] for tone in ("pass", "fail")] == [
        "Accelerometer",
        "Force",
    ]
    assert "limit force.lowest_force" in page.inner_text("#instruction")
    page.click("#no")
    page.wait_for_selector("#yes:has-text('End the run'):focus")
    notes = page.evaluate("notes")
    page.keyboard.press("Enter")
    assert page.wait_for_selector("#verdict:focus").inner_text() == "T1: FAIL"
    assert page.evaluate("notes") > notes > 0
    assert page.locator("#advice li").count() > 0
    assert not page.is_visible("#next-box")

    first = server.station.finished.run
    page.click("#redo .primary")
    confirm_until(page, "#yes:has-text('Redo this step'):enabled")
    page.click("#stop")
    page.wait_for_selector("#verdict:visible")
    assert server.station.finished.run.redone["id"] == first.id


def test_a_tip_is_greeted_and_the_day_is_recorded(page, serve):
    server = serve()
    run_once(server.station.store, ["inclinometer"])
    identify(page, server, "Tl")
    assert page.inner_text("#known") == "Tl: New tip."
    assert page.evaluate("document.activeElement.id") == "check-title"
    page.click("text=Use T1")
    page.wait_for_selector("#known:has-text('T1: It has no whole pass yet')")
    page.wait_for_selector("#start:focus")
    for box in page.locator("#chosen input").all():
        box.set_checked(box.input_value() == "inclinometer")
    page.select_option("#plan", "standard")
    page.fill("#batch", "B7")
    page.fill("#note", "New rubber")
    page.fill("#temperature", "72")
    page.keyboard.press("Enter")
    page.wait_for_selector("text=Type it in Celsius")
    page.fill("#temperature", "21,5")
    page.click("#start")

    page.wait_for_selector("#number:focus")
    assert not page.is_visible("#back")
    page.keyboard.press("Enter")
    page.wait_for_selector("#instruction:has-text('-40°')")
    page.click("#back")
    page.wait_for_selector("#instruction:has-text('-60°')")
    page.keyboard.press("Escape")
    page.wait_for_selector("#verdict:visible")
    run = tiprig.read_artefact(server.station.finished.artefact)
    assert (run.conditions["temperature"], run.batch, run.note) == ("21.5 °C", "B7", "New rubber")
    assert ([step.name for step in run.steps], run.setup.plan) == (["inclinometer"], "standard")

    page.click("#finished .next")
    page.wait_for_selector("#serial:focus")
    page.keyboard.type("T2\n")
    page.wait_for_selector("#start:focus")
    assert [page.input_value(f"#{name}") for name in ("batch", "note")] == ["B7", ""]


def test_a_tip_that_arrives_out_of_tolerance_is_said_to_and_history_opens_both(page, serve):
    server = serve(["inclinometer"], seed=2)
    earlier = run_once(server.station.store, ["inclinometer"]).run
    begin(page, server)
    assert confirm_until(page) == "T1: PASS"
    assert "arrived out of tolerance" in page.inner_text("#reservations")
    assert f"since {earlier.started[:10]} are suspect" in page.inner_text("#arrival")
    page.click("#history-toggle")
    history = page.frame_locator("iframe")
    history.locator("[name=search]").fill(earlier.id)
    history.locator("[name=search]").press("Enter")
    history.locator(f"a[href*='{server.station.finished.run.id}']").first.wait_for(state="detached")
    link = history.locator(f"a[href*='{earlier.id}/certificate.html']").get_attribute("href")
    assert earlier.id in page.request.get(server.url + link.lstrip("/")).text()


def test_next_tip_does_not_clear_the_motor_alarm(page, serve):
    server = serve(["gyro"], faults=["no-stop"])
    begin(page, server)
    assert confirm_until(page) == "T1: FAULT"
    page.click("#finished .next")
    page.wait_for_selector("#serial:focus")
    page.reload()
    page.wait_for_selector("#alarm:has-text('MAY STILL BE TURNING')")
    page.click("text=I have pressed the emergency stop")
    page.wait_for_selector("#alarm", state="hidden")
