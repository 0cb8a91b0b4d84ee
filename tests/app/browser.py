"""What a user does on the page."""

from playwright.sync_api import expect

expect.set_options(timeout=60_000)


def column(page, number):
    return page.locator(f"#thresholds tbody td:nth-child({number})")


def open_on(page, service, example=None):
    page.goto(service.url)
    if example:
        field(page, "Example").select_option(example)
    expect(page.locator("#results")).not_to_contain_class("stale")
    expect(page.locator("#frontier .chosen")).to_be_visible()


def compare(page):
    page.get_by_text("Other methods").click()
    expect(page.locator("#progress")).to_contain_text("exact solve")


def drop(page, text):
    script = """(target, text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "dropped.csv"));
        const init = {dataTransfer, cancelable: true, bubbles: true};
        target.dispatchEvent(new DragEvent("drop", init));
    }"""
    page.locator("nav").evaluate(script, text)


def paste(page, text):
    page.get_by_label("Paste the calls").click()
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+V")


def field(page, label):
    return page.locator("main:visible").get_by_label(label, exact=True).filter(visible=True)


def enter(page, label, text):
    found = field(page, label)
    found.fill(text)
    found.press("Enter")
    return found


def answer(page):
    report = page.locator(".results:not(.stale) .report:visible")
    expect(report).to_be_visible()
    return report


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    return started.value.path().read_text()
