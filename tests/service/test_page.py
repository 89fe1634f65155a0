"""The page and the report in headless Chromium."""

import io
import json
import os
import shutil

import numpy as np
import pytest
from harness import workloads
from harness.processes import eventually, wpmm
from selenium import webdriver

MARKUP = "<img src=x onerror=window.hacked=1></script><b>&amp;\"' {{scripts}}"
ADA = [("authorization", "Bearer secret-of-ada")]


@pytest.fixture(scope="module")
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "disable-component-update"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument("--no-proxy-server")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


class Page:
    def __init__(self, driver):
        self.driver = driver
        self.open = driver.get

    def ask(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def find(self, selector):
        return eventually(lambda: self.driver.find_elements("css selector", selector))

    def shows(self, text):
        return text in self.ask("document.body?.innerText ?? ''")

    def lines(self, chart="objective"):
        self.find(f"#{chart}")
        return self.ask(f"Chart.getChart('{chart}').data.datasets.map(d => [d.label, d.data])")

    def last_x(self):
        points = self.lines()[0][1]
        return points[-1]["x"] if points else 0


@pytest.fixture
def page(chromium):
    yield Page(chromium)
    assert chromium.execute_script("return window.hacked ?? document.images.length") == 0
    chromium.delete_all_cookies()
    chromium.get("about:blank")
    # Script errors and anything that the content policy blocked; not refusals.
    assert [entry for entry in chromium.get_log("browser") if entry["source"] != "network"] == []


def test_a_signed_in_user_sees_a_chart_grow_and_finish(page, start, tokens):
    server = start("--token-file", tokens)
    job_id = workloads.submit(server.stub, workloads.endless(), ADA, name=MARKUP)
    page.open(f"{server.url}/jobs/{job_id}")
    page.find("#token")[0].send_keys("wrong\n")
    eventually(lambda: page.shows("did not accept"))
    assert not page.shows("maxcut")
    page.find("#token")[0].clear()
    page.find("#token")[0].send_keys("secret-of-ada\n")

    first = eventually(page.last_x)
    assert page.shows("Running")
    eventually(lambda: page.last_x() > first)
    workloads.cancel(server.stub, job_id, ADA)
    page.find("#heat")
    assert page.last_x() == workloads.get(server.stub, job_id, ADA).progress.iteration
    assert page.shows("Stopped on request")
    assert page.shows("no refine")
    assert dict(page.lines("errors"))["tolerance"][0]["y"] == 1e-15
    assert page.ask("document.querySelector('h1').textContent") == MARKUP
    assert page.ask("document.cookie") == ""
    loaded = page.ask("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert all(url.startswith(server.url) for url in loaded)


def test_the_list_updates_and_overlays_jobs(page, start, graph):
    server = start()
    page.open(server.url)
    eventually(lambda: page.shows("No jobs here yet"))
    job_id = workloads.submit(server.stub, workloads.cycle(7), name=MARKUP)
    assert f"{server.url}/jobs/" in server.wpmm("solve", "maxcut", graph).stderr
    eventually(lambda: len(page.find(".badge.good")) == 2)
    assert page.shows(MARKUP)
    assert page.shows("five-cycle.txt")
    for box in page.find("input[type=checkbox]"):
        box.click()
    page.find("#compare")[0].click()
    ends = sorted(points[-1]["y"] for label, points in page.lines() if label == "objective")
    assert ends == pytest.approx([4.52254, workloads.cycle_value(workloads.cycle(7))], rel=1e-3)
    arrays = np.load(io.BytesIO(server.get(f"/api/jobs/{job_id}/arrays")[1]))
    assert arrays["side"].shape == (7,)


def test_a_report_needs_no_server_and_keeps_labels_as_text(page, tmp_path):
    label = "</script><img/src=x/onerror=window.hacked=1>"
    edges = tmp_path / "<b>edges.txt"
    edges.write_text(f"{label} b\nb c\nc {label}\n")
    solve = ("solve", "maxcut", edges, "--format", "edges", "--report")
    assert wpmm(*solve, tmp_path / "no/r.html").returncode == 2
    assert wpmm(*solve, tmp_path / "r.html").returncode == 0
    page.open((tmp_path / "r.html").as_uri())
    assert page.lines()[0][1][-1]["y"] == pytest.approx(2.25, rel=1e-3)
    assert page.shows("<b>edges.txt")
    assert page.shows("with a proof")
    assert label in page.ask("JSON.parse(report.textContent).solution.heat.rows")
    assert page.ask("performance.getEntriesByType('resource').length") == 0

    # A million iterations draw as a few hundred points, with their one spike.
    xs = "Array.from({length: 1e6}, (_, i) => i)"
    points = page.ask(f"thin({xs}, {xs}.map(i => i === 123457 ? 9 : 1), () => true)")
    assert len(points) < 1000
    assert {"x": 123457, "y": 9} in points
    # No line is drawn across the zeros that a log axis cannot show.
    points = page.ask("thin([1, 2, 3], [5, 0, 7], y => y > 0)")
    assert [point["y"] for point in points] == [5, None, 7]


def test_a_report_shows_the_chosen_weight_and_the_cells_that_moved(page, root, tmp_path):
    stars = ("matrix", root / "examples/stars.csv", "--center", "--nuclear", "auto")
    report = json.loads(wpmm("solve", *stars, "--json", "--report", tmp_path / "r.html").stdout)
    page.open((tmp_path / "r.html").as_uri())
    assert page.shows(f"{report['holdout_rmse']:.4g}")
    cells = page.ask("JSON.parse(report.textContent).solution.heat.cells")
    assert np.mean(cells) == pytest.approx(3.2, abs=0.3)

    label = "<img/src=x/onerror=window.hacked=1>"
    (tmp_path / "m.csv").write_text(f",{label},b\n{label},1,1.5\nb,1.5,1\n")
    wpmm("solve", "correlation", tmp_path / "m.csv", "--report", tmp_path / "r.html")
    page.open((tmp_path / "r.html").as_uri())
    assert page.shows(f"{label}, b")
    assert page.shows("from 1.5 to 1")


def test_a_report_draws_the_sweeps_and_counts_the_newton_steps(page, scripted, graph, tmp_path):
    wpmm("solve", "maxcut", graph, "--server", scripted, "--report", tmp_path / "r.html")
    page.open((tmp_path / "r.html").as_uri())
    curve = page.lines()[0][1]
    assert len(curve) > 30
    assert [curve[0], curve[-1]] == [{"x": 0.01, "y": 8}, {"x": 8, "y": 9}]
    assert page.shows("Newton steps")
    assert page.lines("vector")[0][1] == [1, 2]
    page.find("button[value=iteration]")[0].click()
    xs = [point["x"] for point in page.lines()[0][1]]
    assert (xs[0], xs[-2:]) == (pytest.approx(0.01 / 7), [1, 2])

    # While a job runs, its curve goes on to the sweep that is under way.
    now = "{phase: 'PHASE_SWEEPING', iteration: 2, seconds: 10, objective: 9.5}"
    run = f"{{...JSON.parse(report.textContent), activity: {now}}}"
    xs, ys = page.ask(f"curveOf({run}, 'objective', 'seconds')")
    assert (xs[-2:], ys[-2:]) == ([8, 10], [9, 9.5])


def test_a_job_with_no_iterations_is_drawn(page, start):
    server = start("--workers", 1)
    workloads.see_iteration(server.stub, workloads.submit(server.stub, workloads.endless()))
    waiting = workloads.submit(server.stub, workloads.cycle())
    page.open(f"{server.url}/jobs/{waiting}")
    eventually(lambda: page.shows("Waiting for a worker"))
    assert page.shows("Place 1 in the queue")
    workloads.cancel(server.stub, waiting)
    eventually(lambda: page.shows("Options used"))
    assert page.shows("no point to return")
    assert not page.shows("Arrays")
