import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from smvs_models import Coverage, Instance, Linear
from smvs_solvers import frontier, solve
from smvs_solvers.api.solve import result_of
from smvs_solvers.report.frontier_page import frontier_page
from smvs_solvers.report.page import Page
from smvs_solvers.report.result_page import result_page
from smvs_solvers.results.summary.plan import Plan
from smvs_solvers.results.summary.sections import Listing
from smvs_solvers.results.units import Units
from smvs_solvers.runtime.clock import Clock, Deadline
from smvs_solvers.runtime.run import Run

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
SCRIPT = "</td><script>document.title='run'</script>"
NAMES = [SCRIPT, "=1+2", r"$\frac$", "[bold]{{7*7}}", "bell\x07"]
INSTANCE = Instance(
    [[100, 1], [9, 2], [20, 3], [2, 2], [5, 1]],
    Linear([1, 1, 1, 30, 3000]) + Coverage.from_labels([SCRIPT] * 5, 1),
    jobs=NAMES,
    resources=[SCRIPT, r"$\frac$ 日本"],
    name=SCRIPT,
)

# The frame has a phone's width, which a headless window cannot take.
DRIVER = """<iframe src="page.html" style="width: 360px; height: 700px"></iframe><pre></pre>
<script>
onload = () => {
  const page = frames[0].document, jobs = [...page.querySelectorAll(".listing")].at(-1);
  const column = (k) => [...jobs.querySelector("tbody").rows].map((r) => r.cells[k].textContent);
  const seen = { title: page.title, scripts: page.scripts.length, names: column(0) };
  seen.overflow = page.documentElement.scrollWidth - page.documentElement.clientWidth;
  const visible = [...page.images].filter((image) => image.offsetWidth);
  seen.images = visible.map((image) => image.naturalWidth);
  const button = jobs.querySelectorAll("th button")[2], filter = jobs.querySelector("input");
  button.click();
  button.click();
  seen.falling = column(2);
  filter.value = "ACCEPT bell";
  filter.dispatchEvent(new Event("input"));
  seen.filtered = column(0);
  seen.count = jobs.querySelector("output").textContent;
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>"""


def page_of(result):
    return result_page(Plan.of(result))


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")
def test_the_page_works_in_a_browser_at_a_phones_width(tmp_path):
    page_of(solve(INSTANCE, "enumerate")).write(tmp_path / "page.html")
    (tmp_path / "driver.html").write_text(DRIVER)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    flags += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "driver.html").as_uri()]
    dom = subprocess.run([CHROMIUM, *flags], capture_output=True, check=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom.decode())[1]))

    assert seen["title"].endswith(SCRIPT) and seen["scripts"] == 1
    assert set(seen["names"]) == {*NAMES[:4], r"bell\x07"}
    assert seen["overflow"] == 0
    assert len(seen["images"]) == 2 and all(0 < width < 400 for width in seen["images"])
    assert seen["falling"] == ["2,995", "99", "28", "19", "8"]
    assert (seen["filtered"], seen["count"]) == ([r"bell\x07"], "1 of 5 rows")


@pytest.mark.filterwarnings("error")
def test_the_conclusion_comes_first_and_nothing_is_fetched():
    page = page_of(solve(INSTANCE, "enumerate")).html()
    headline = "Reject 3 of 5 jobs. That saves 125 (91.9%) against accepting everything."
    order = [headline, "<h2>Costs", "<img", "Assumptions", "<h2>Rejected jobs", "<h2>The search"]
    assert sorted(order, key=page.index) == order
    assert "proven optimal" in page and SCRIPT not in page
    assert set(re.findall(r'(?:src|srcset|href)="(\w*)', page)) == {"data"}


def test_rounding_never_makes_a_promise_false():
    run = Run.of(Instance([[3]], Linear([5])), Deadline(Clock(None)))
    run.prove(2.0000099)
    page = page_of(result_of(run, "auto")).html()
    assert "Accept every job" in page
    assert "less than 2, so the room for improvement is at most 1 (33.4%)." in page


def test_the_frontier_page_gives_the_range_of_prices():
    curve = frontier(Instance([[2], [4], [1]], Linear([1, 8, 3])), "enumerate", gap=0)
    page = frontier_page(curve, Units()).html()
    assert "reject 1 job:" in page and "between 0.5 and 2 times" in page and "convex hull" in page


def test_a_million_jobs_stay_under_5_mb():
    rng = np.random.default_rng(0)
    run = Run.of(Instance(rng.random((10**6, 2)), Linear(rng.random(10**6))), Deadline(Clock(None)))
    run.offer(rng.random(10**6) < 0.5)
    page = page_of(result_of(run, "random")).html()
    assert len(page.encode()) < 5e6
    assert "first 10,000 of 1,000,000 rows and leaves out 990,000" in page
    assert "No lower bound is known" in page


def test_long_names_stay_under_5_mb():
    rows = [["<" * 300] * 8] * 2_000
    page = Page("Long", ["x" * 10**6 * 5], sections=[Listing("T", "abcdefgh", rows)] * 3).html()
    assert len(page.encode()) < 5e6 and page.count("of 2,000 rows and leaves out") == 3
