"""The live page: a real server, and a real browser."""

import http.client
import json
import os
import re
import shlex
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect

import mse
from mse.cli.server import Desk, Superseded

STUDY = {"om": "nightingale_m3", "procedure": "index_target", "replicates": 60, "years": 8}
SHOWN = ["mean_catch", "aav", "final_depletion"]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    words = [f"{key}={value}" for key, value in STUDY.items()]
    with subprocess.Popen(
        [sys.executable, "-m", "mse", "explore", *words, "browser=false", "out=meeting"],
        cwd=tmp_path_factory.mktemp("explore"),
        env={**os.environ, "PYTHONPATH": str(Path(mse.__file__).parents[1])},
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            yield next(f[0] for line in server.stdout if (f := re.search(r"http://\S+", line)))
        finally:
            server.terminate()


def post(address, action, body, token=None, **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.netloc)
    text = body if isinstance(body, str) else json.dumps(body)
    query = parts.query if token is None else f"token={token}"
    connection.request(
        "POST", f"/{action}?{query}", text, {"Content-Type": "application/json", **headers}
    )
    answer = connection.getresponse()
    return answer.status, answer.read().decode()


def figures_in(page, row=0):
    expect(page.locator("#table")).to_have_attribute("aria-busy", "false", timeout=60_000)
    codes = page.locator(".codes .number").all_inner_texts()
    cells = page.locator("tbody tr").nth(row).locator(".number").all()
    found = dict(zip(codes, (float(c.get_attribute("data-value")) for c in cells), strict=True))
    return [found[name] for name in SHOWN]


def test_a_slider_gives_the_numbers_of_a_run_and_what_is_saved_repeats_them(
    address, browser, cli, undrawn
):
    page, events = browser.new_page(), []
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda r: r.url.startswith((address[:16], "data:")) or events.append(r.url))
    page.goto(address)
    at_first = figures_in(page)
    slider = page.locator("input[name=alpha]")
    slider.press("PageUp")
    moved, alpha = figures_in(page), float(slider.input_value())
    table = mse.performance(mse.run(**STUDY, **{"procedure.alpha": alpha}))
    table = table[table.period == "all"].set_index("statistic")
    assert moved == pytest.approx(list(table["median"][SHOWN]), rel=1e-12)
    assert moved != at_first

    page.click("#pin")
    expect(page.locator("tbody tr")).to_have_count(2, timeout=60_000)
    page.click("#reset")
    assert (figures_in(page, 0), figures_in(page, 1)) == (at_first, moved)
    page.click("#save")
    expect(page.locator("#command")).to_be_visible(timeout=60_000)
    assert cli(*shlex.split(page.inner_text("#command"))[1:], "out=again")[0] == 0
    saved = Path(page.inner_text("#message").partition("report is ")[2])
    for folder in (saved.parent, Path("again")):
        assert list(pd.read_csv(folder / "decision.csv").loc[0, SHOWN]) == pytest.approx(moved)
    assert page.eval_on_selector("#figure", "image => image.naturalWidth") > 0
    assert events == []


def test_the_button_tunes_to_the_target(address):
    asked = {"parameter": "alpha", "statistic": "mean_catch"}

    def catch(values):
        numbers = json.loads(post(address, "table", {"values": values})[1])["numbers"]
        return numbers["current"]["mean_catch"]

    target = 0.97 * catch({})
    tuned = json.loads(post(address, "tune", {**asked, "target": target})[1])["set"]
    assert catch(tuned) == pytest.approx(target, rel=0.005)


def test_a_request_without_the_token_or_from_another_host_is_refused(address):
    assert post(address, "table", {}, token="")[0] == 403
    assert post(address, "table", {}, token="guess")[0] == 403
    assert post(address, "table", {}, Host="elsewhere.example")[0] == 403
    assert post(address, "table", {}, Origin="http://elsewhere.example")[0] == 403
    assert post(address, "table", {})[0] == 200


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"values": {"alpha": 1e9}}, "alpha should be a number from"),
        ({"values": {"alpha": "${oc.env:HOME}"}}, "alpha should be a number from"),
        ('{"values": {"alpha": NaN}}', "alpha should be a number from"),
        ({"values": {"_target_": "os.getcwd"}}, "that can be moved"),
        ({"test": "tests/mine.yaml"}, "should be one of"),
        ({"model": ["nightingale_m3"]}, "should be one of"),
        ({"below": -1}, "above zero"),
        ("not JSON", "that can be moved"),
    ],
)
def test_a_bad_value_is_explained_and_the_server_lives_on(address, body, message):
    status, text = post(address, "table", body)
    assert (status, message in text) == (400, True)
    assert post(address, "table", {})[0] == 200


def test_a_newer_request_stops_an_older_one_in_the_middle():
    desk, started, ends = Desk(), threading.Event(), []

    def endless():
        started.set()
        while True:
            desk.check()

    def older():
        try:
            desk.submit(endless, "tune")
        except Superseded:
            ends.append("superseded")

    threading.Thread(target=desk.work_for_ever, daemon=True).start()
    (first := threading.Thread(target=older, daemon=True)).start()
    assert started.wait(10)
    assert desk.submit(lambda: "newer", "table") == "newer"
    first.join(10)
    assert ends == ["superseded"]
