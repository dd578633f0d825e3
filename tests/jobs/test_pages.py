import os
import shutil
from contextlib import contextmanager

import nbformat
import pytest
from nbclient import NotebookClient
from playwright.sync_api import sync_playwright
from processes import TESTS

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_chromium = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="needs chromium on PATH"
)


@contextmanager
def report_of(run):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-background-networking"]
        )
        page, requests, errors = browser.new_context(offline=True).new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.goto(url := (run / "report.html").as_uri())
        yield page
        assert requests == [url] and not errors


@needs_chromium
def test_the_report_works_offline_and_shows_markup_as_text(drill_run):
    with report_of(drill_run) as page:
        titles = (
            "Summary, Fit, The plan, Queues, Highest densities, The crowd, Landscape, Convergence, Method, "
            "Verification and validation, Limits, Appendix: Inputs, Reproduce"
        )
        assert page.locator("h2").all_inner_texts() == titles.split(", ")
        widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
        assert len(widths) == 3 and min(widths) > 500 and page.locator("figure > svg").count() == 3
        assert page.inner_text(".verdict").startswith("The model")
        assert "<script>" in page.inner_text("h1") and "<img src=x" in page.inner_text("body")
        assert page.locator("script").count() == 1 and page.title() != "x"
        assert page.inner_text("pre").startswith("python -m calib.de")


@needs_chromium
def test_the_replay_plays_and_its_slider_sets_the_clock(drill_run):
    with report_of(drill_run) as page:
        page.wait_for_selector(".clock:not(:text-is('0.0 s'))")
        slider, seen = page.get_by_role("slider"), []
        for moment in ("0", "4", slider.get_attribute("max").removesuffix(".0")):
            slider.fill(moment)
            assert page.inner_text(".clock") == f"{moment}.0 s" and page.is_checked("#pause")
            seen.append(
                (int(page.inner_text(".out").split()[0]), page.locator("circle[visibility=visible]").count())
            )
        assert seen[0] == (0, 32) and 8 < seen[1][0] < 24 and seen[2] == (32, 0)


def test_the_notebook_runs(drill_run, monkeypatch):
    monkeypatch.setenv("CROWDCALIB_RUN", str(drill_run))
    notebook = nbformat.read(TESTS.parent / "notebooks" / "landscape.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
