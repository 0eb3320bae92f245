"""The web page's form and jobs, in headless Chromium."""

import csv
import json
import os
import re
import subprocess
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.conftest import ROOT
from tests.support.browser import drop, press, solve, solve_example, solve_text
from tests.support.problems import CAMEL, ENDLESS, encloses
from tests.support.servers import Server

MARKUP = "<img src=x onerror=alert(1)> it's $HOME"


def downloaded(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value.path().read_text()


def settings_sent(page, server):
    return server.http.get(f"/v1/jobs/{page.url.partition('#job=')[2]}/request").json()["settings"]


def test_type_a_model_mend_it_and_see_the_boxes(page, server):
    model = page.get_by_label("Model", exact=True)
    expect(model).to_have_value(re.compile(r"^name: six-hump camel\nvariables\n  x in \[-5, 5]"))
    text = (
        f"name: {MARKUP}\nvariables\n  x in [\u22122, 2]  # \U0001f600\n  -2 <= y <= 2\n"
        "definitions\n  a = 1\nminimize (x^2 - a)^2 + (y - zz)^2\nconstraints\n  y <= 1.5\n"
    )
    model.fill(text + "\n  x + y >= sqr(-4)\n  x*y >=")
    expect(page.locator("mark")).to_have_text(["zz", "sqr", "="])
    expect(model).to_have_accessible_description(
        re.compile("Line 7: unknown name 'zz'.*Line 11: .*Line 12: ")
    )
    model.fill(text)
    press(page, "Solve")
    expect(page.locator("mark")).to_have_text("zz")
    expect(model).to_be_focused()
    for key in ("Delete", "Delete", "x", "Control+Enter"):
        page.keyboard.press(key)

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
    expect(page.locator("#landscape svg").first).to_contain_text("x[7]")

    page.reload()
    expect(page.locator(".headline")).to_contain_text("Stopped")
    job = server.job(f"/v1/jobs/{page.url.partition('#job=')[2]}")
    assert job["state"] == "cancelled"
    lower, upper = (Decimal(each) for each in page.locator(".figures dd").all_inner_texts()[:2])
    proved = {end: Decimal(repr(x)) for end, x in job["progress"]["objective"].items()}
    assert lower <= proved["lower"] <= proved["upper"] <= upper


def test_files_are_dropped(page):
    for name, encoding, title in [
        ("pressure_vessel.bch", "utf-8", "pressure_vessel"),
        ("pseudoethane.json", "utf-16", "pseudoethane"),
    ]:
        drop(page, name, (ROOT / "examples" / name).read_text().encode(encoding))
        page.keyboard.press("Enter")
        expect(page.locator("#job-name")).to_have_text(title)
        expect(page.locator(".headline")).to_have_text("Proved")
    expect(page.get_by_label("Method")).to_be_hidden()  # a molecule's file is sent as it is
    drop(page, "bad.bch", b"variables\nx in [0, 1];\nminimize y;")
    page.keyboard.press("Enter")
    expect(page.locator("#faults")).to_contain_text("line 3")


def test_the_method_on_show_beats_a_files_own_and_the_page_says_so(page, server):
    own = {"method": "alspg", "time_limit": 50}
    drop(page, "local.json", json.dumps({"problem": CAMEL, "settings": own}).encode())
    solve(page)
    expect(page.locator(".headline")).to_have_text("Proved")
    assert settings_sent(page, server) == own | {"method": "interval"}
    expect(page.locator("#replaced")).to_contain_text("The model sets method = alspg")
    press(page, "Use the model's")
    expect(page.get_by_label("Method")).to_have_value("alspg")
    solve(page)
    expect(page.locator(".headline")).to_contain_text("no proof")


def test_the_draft_and_its_tolerances_survive_a_reload(page, server):
    text = "# mine\nx in [1, 2]\nminimize x^2"
    page.get_by_label("Model", exact=True).fill(text)
    page.get_by_text("Tolerances").click()
    page.get_by_label("Relative gap").fill("1e-3")
    page.get_by_label("Box width").fill("wide")
    page.reload()
    expect(page.get_by_label("Model", exact=True)).to_have_value(text)
    expect(page.locator("#faults")).to_contain_text("Box width: ")
    page.get_by_label("Box width").fill("0.01")
    solve(page)
    sent = {"method": "interval", "rel_tolerance": 1e-3, "x_tolerance": 0.01}
    assert settings_sent(page, server) == sent

    drop(page, "can.txt", (ROOT / "examples/can.txt").read_bytes())
    expect(page.locator("#description")).to_have_text("2 variables, 1 constraint")
    page.reload()
    solve(page)
    expect(page.locator("#job-name")).to_have_text("a can of one litre")
    for choice in ("Text", "Fit to data", "All solutions", "Optimise"):
        page.get_by_role("radio", name=choice).check()
    expect(page.locator("#description")).to_have_text("1 variable, 0 constraints")
    expect(page.get_by_label("Model", exact=True)).to_have_value(text)


def test_json_becomes_text_and_text_becomes_json(page):
    page.get_by_role("radio", name="JSON").check()
    expect(page.locator("#description")).to_have_text("2 variables, 0 constraints")
    problem = {"variables": {"u": [0, 3]}, "maximize": "u"}
    request = {"problem": problem, "settings": {"time_limit": 7, "find": "value"}}
    page.get_by_label("Request").fill(json.dumps(request))
    page.get_by_role("radio", name="Text").check()
    model = page.get_by_label("Model", exact=True)
    expect(model).to_have_value("variables\n  u in [0, 3]\nmaximize\n  u\nsettings\n  find = value")
    expect(page.get_by_label("Time limit")).to_have_value("7")

    solve_example(page, "wave")
    solve_text(page, "v in [0, 2]\nminimize v^2")
    page.get_by_role("radio", name="JSON").check()
    expect(page.get_by_label("Request")).to_have_value(re.compile(r'"minimize": "v\^2"'))


def test_the_manual_is_a_click_away(page):
    page.get_by_role("link", name="Manual").click()
    page.get_by_role("navigation").get_by_role("link", name="The model file").click()
    page.get_by_role("article").get_by_role("link", name="constraint", exact=True).click()
    expect(page.locator("h2:target")).to_have_text("Constraints")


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
