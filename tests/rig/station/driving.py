"""What a technician does on the page."""


def identify(page, server, serial="T1"):
    page.goto(server.url)
    page.fill("#serial", serial)
    page.fill("#operator", "Operator <i>1</i>")
    page.keyboard.press("Enter")
    page.wait_for_selector("text=The bench is ready")


def begin(page, server, serial="T1", plan=None):
    identify(page, server, serial)
    if plan:
        page.select_option("#plan", plan)
    page.click("#start")


def confirm_until(page, selector="#verdict:visible"):
    """Says yes to all but the offers after a missed limit. Gives the text of what ended it."""
    while True:
        page.wait_for_selector(f"#yes:visible:enabled, {selector}")
        if page.locator(selector).count():
            return page.inner_text(selector)
        declined = page.inner_text("#yes") in ("Redo this step", "End the run")
        page.evaluate(f"document.getElementById('{'no' if declined else 'yes'}').click()")
        page.wait_for_timeout(200)  # an answer that is sent twice counts once
