"""Headless Chromium."""

import contextlib
import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_FAULTY = re.compile("Policy|attribute")


@contextlib.contextmanager
def chromium():
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("needs chromium on the PATH, or in $CHROMIUM")
    expect.set_options(timeout=40_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@contextlib.contextmanager
def watched_page(browser, url):
    """Fails on any script error, faulty drawing, or request to another origin."""
    with browser.new_context() as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", lambda each: _FAULTY.search(each.text) and faults.append(each))
        page.on("request", lambda each: "//127.0.0.1:" in each.url or faults.append(each))
        page.goto(url)
        expect(page.locator("#description")).to_have_text("2 variables, 0 constraints")
        yield page
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def drop(page, name, data):
    page.evaluate(
        """([name, bytes]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        [name, list(data)],
    )


def rows_of(page, title):
    """The texts of a table's cells."""
    table = page.get_by_role("table", name=title, exact=True)
    expect(table).to_be_visible()
    return table.locator("tbody tr").evaluate_all(
        "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    )


def solve_example(page, name):
    page.get_by_label("Example").select_option(name)
    solve(page)


def solve_text(page, model):
    page.get_by_label("Model", exact=True).fill(model)
    solve(page)


def solve(page):
    before = page.url
    page.get_by_role("button", name="Solve").click()
    expect(page).not_to_have_url(before)
