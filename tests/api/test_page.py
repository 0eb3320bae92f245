"""The web page, in headless Chromium."""

import csv
import json
import os
import re
import subprocess
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.conftest import ROOT
from tests.support.browser import chromium, solve_example
from tests.support.problems import CAMEL, ENDLESS, encloses
from tests.support.servers import Server

MARKUP = "<img src=x onerror=alert(1)> it's $HOME"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, server):
    """Fails the test on any script error, or any request to another origin."""
    with browser.new_context() as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Policy" in message.text and faults.append(message))
        page.on("request", lambda each: "//127.0.0.1:" in each.url or faults.append(each))
        page.goto(server.url)
        expect(page.locator("#description")).to_have_text("2 variables, 0 constraints")
        yield page
    assert not faults


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def downloaded(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value.path().read_text()


def test_a_result_that_rests_on_a_tolerance_says_so_first(page):
    page.get_by_label("Objective", exact=True).fill("x + y^2")
    page.get_by_label("Constraints", exact=True).fill("(x^2 - 3)^2 == 0")
    page.keyboard.press("Control+Enter")
    expect(page.locator(".headline")).to_have_text("Optimal within a tolerance")
    expect(page.locator(".headline + p")).to_contain_text(re.compile("^This result holds only"))


def test_type_a_model_mend_it_and_see_the_boxes(page, server):
    page.get_by_label("Name").fill(MARKUP)
    page.get_by_label("Variables").fill("x in [-2, 2]\ny in -2, 2")
    expect(page.locator("mark")).to_have_text("y in -2, 2")
    page.get_by_label("Variables").fill("x in [−2, 2]\n-2 <= y <= 2")  # noqa: RUF001
    page.get_by_label("Objective", exact=True).fill("(x^2 - a)^2 + (y - zz)^2")
    page.get_by_label("Definitions").fill("a = 1")
    page.get_by_label("Constraints", exact=True).fill("y <= 1.5\n\n  x + y >= sqr(-4)")
    page.keyboard.press("Control+Enter")
    expect(page.locator("mark")).to_have_text("zz")
    expect(page.get_by_label("Objective", exact=True)).to_be_focused()
    expect(page.get_by_label("Objective", exact=True)).to_have_accessible_description(
        re.compile("name 'zz'")
    )
    for key in ("Delete", "Delete", "x", "Control+Enter"):
        page.keyboard.press(key)
    expect(page.locator("mark")).to_have_text("sqr")
    page.get_by_label("Constraints", exact=True).fill("y <= 1.5")
    page.keyboard.press("Control+Enter")

    expect(page.locator(".headline")).to_have_text("Proved")
    expect(page.locator("#job-name")).to_have_text(MARKUP)
    expect(page.locator("#job-list a").first).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)
    expect(page.locator("#landscape .ring")).to_have_count(2)
    area = page.locator("#landscape image").bounding_box()
    for ring, place in zip(page.locator("#landscape .ring").all(), (0.25, 0.75), strict=True):
        box = ring.bounding_box()
        across = (box["x"] + box["width"] / 2 - area["x"]) / area["width"]
        down = (box["y"] + box["height"] / 2 - area["y"]) / area["height"]
        assert (across, 1 - down) == pytest.approx((place, place), abs=0.01)
    assert page.locator("#landscape .boxes").get_attribute("d").count("Z") >= 2
    expect(page.get_by_role("table", name="Where the optimum is").locator("tr")).to_have_count(3)
    press(page, "Zoom to region 2")
    expect(page.locator("#landscape .ring")).to_have_count(1)

    assert encloses(json.loads(downloaded(page, "Download JSON"))["objective"], 0)
    assert "x.lower" in next(csv.reader(downloaded(page, "Download CSV").splitlines()))
    press(page, "Copy as curl")
    expect(page.locator("#copy-text")).to_contain_text("curl ")
    command = page.locator("#copy-text").text_content()
    environment = os.environ | {"no_proxy": "*"}
    job = json.loads(subprocess.check_output(["sh", "-c", command], env=environment))
    assert job["name"] == MARKUP
    assert len(server.result(f"/v1/jobs/{job['id']}")["minimizers"]) == 2


def test_watch_cancel_and_resume_a_long_job(page, server):
    page.get_by_role("radio", name="JSON").check()
    page.get_by_label("Request").fill('{\n"variables": oops}')
    expect(page.locator("mark")).to_have_text("oops")
    page.get_by_label("Request").fill(json.dumps(ENDLESS))
    press(page, "Solve")
    expect(page.get_by_role("img", name="bounds over time").locator(".line")).to_have_count(2)
    expect(page.locator(".headline")).to_have_text("Working")
    for button, headline in [("Cancel", "Stopped"), ("Resume", "Working"), ("Cancel", "Stopped")]:
        press(page, button)
        expect(page.locator(".headline")).to_contain_text(headline)
    page.get_by_role("combobox", name="Across").select_option("x[7]")
    expect(page.locator("#landscape svg")).to_contain_text("x[7]")

    page.reload()
    expect(page.locator(".headline")).to_contain_text("Stopped")
    job = server.job(f"/v1/jobs/{page.url.partition('#job=')[2]}")
    assert job["state"] == "cancelled"
    lower, upper = (Decimal(each) for each in page.locator(".figures dd").all_inner_texts()[:2])
    proved = {end: Decimal(repr(x)) for end, x in job["progress"]["objective"].items()}
    assert lower <= proved["lower"] <= proved["upper"] <= upper


def test_each_kind_of_result_is_drawn_on_a_narrow_screen(page):
    page.set_viewport_size({"width": 360, "height": 700})
    for example, shapes, count in [
        ("wave", "#landscape .ring", 3),
        ("blend", "#landscape .ring", 1),
        ("butane", ".atom", 4),
        ("polygons", ".spot", 1),
        ("tetrahedron", ".sketches svg", 8),
        ("fit", "#landscape image", 1),
    ]:
        solve_example(page, example)
        expect(page.locator(shapes)).to_have_count(count)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_label("Method").select_option("alspg")
    press(page, "Solve")
    expect(page.locator(".headline")).to_contain_text("no proof")


def test_files_are_dropped(page):
    drop = """([name, bytes]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    for name, encoding, title in [
        ("pressure_vessel.bch", "utf-8", "pressure_vessel"),
        ("pseudoethane.json", "utf-16", "pseudoethane"),
    ]:
        page.evaluate(drop, [name, list((ROOT / "examples" / name).read_text().encode(encoding))])
        page.keyboard.press("Enter")
        expect(page.locator("#job-name")).to_have_text(title)
        expect(page.locator(".headline")).to_have_text("Proved")
    page.evaluate(drop, ["bad.bch", list(b"variables\nx in [0, 1];\nminimize y;")])
    page.keyboard.press("Enter")
    expect(page.locator("#faults")).to_contain_text("line 3")


def test_a_key_is_asked_for(page, tmp_path):
    with Server(tmp_path, "--api-keys", "a-long-secret", "--workers", "0", ready=False) as keyed:
        keyed.http.headers["X-API-Key"] = "a-long-secret"
        page.goto(f"{keyed.url}/#job={keyed.submit(CAMEL).rpartition('/')[2]}")
        for notice, key in [("needs an API key", "wrong"), ("not known", "a-long-secret")]:
            expect(page.locator("#notice")).to_contain_text(notice)
            page.locator("#key").fill(key)
            page.keyboard.press("Enter")
        expect(page.locator(".headline")).to_have_text("Queued")
        press(page, "Cancel")
        expect(page.locator(".headline")).to_have_text("Cancelled")
        press(page, "Copy as curl")
        expect(page.locator("#copy-text")).to_contain_text("$INFIMUM_API_KEY")
        assert "secret" not in page.url + page.locator("#copy-text").text_content()
