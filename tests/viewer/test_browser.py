"""The viewer as a user works it, in headless Chromium that can reach no other host."""

import os
import shutil
import threading
from xml.etree import ElementTree

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.expected_conditions import staleness_of
from selenium.webdriver.support.ui import WebDriverWait
from werkzeug.serving import make_server

from maxdia_py.viewer.app import make_app
from maxdia_py.viewer.server import guarded
from maxdia_py.viewer.study import CurrentStudy
from tests.viewer.conftest import FORMULA, MARKUP, ODD_PROTEIN, strongest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
DRIVER = shutil.which("chromedriver")
IS_DRAWN = "return document.readyState == 'complete' && !document.querySelector('[aria-busy=true]')"
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs Chromium and its driver")


class Browser:
    def __init__(self, driver, base, downloads):
        self.driver, self.base, self.downloads = driver, base, downloads
        self.wait = WebDriverWait(driver, 120, poll_frequency=0.05).until

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.driver.execute_script(script, selector)

    def open(self, view):
        self.leave(lambda: self.driver.get(self.base + view))

    def leave(self, action):
        """Do what leads to another view, and check that it is drawn without an error."""
        [old] = self.all("body")
        action()
        self.wait(staleness_of(old))
        self.wait(lambda driver: driver.execute_script(IS_DRAWN))
        assert not self.texts("figure.failed .plot") and not self.all("img")
        assert not [entry for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]

    def click_mark(self, mark):
        """Plotly finds the point under the pointer by itself, a moment after the pointer came."""
        ActionChains(self.driver, duration=0).move_to_element(mark).perform()
        self.wait(lambda _: self.all(".plot.pointing"))
        [label] = self.texts(".hovertext")
        self.leave(ActionChains(self.driver, duration=0).click().perform)
        return label

    def download(self, button, suffix):
        button.click()
        return self.wait(lambda _: next(self.downloads.glob(f"[!.]*{suffix}"), None)).read_bytes()


@pytest.fixture(scope="module")
def browser(odd_folder, tmp_path_factory):
    downloads, options = tmp_path_factory.mktemp("downloads"), webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in ("headless", "disable-gpu", "disable-background-networking", "disable-sync"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument("--window-size=1366,1200")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    preferences = {"download.default_directory": str(downloads)}
    options.add_experimental_option("prefs", preferences)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    app = guarded(make_app(CurrentStudy(odd_folder)), "token")
    server = make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield Browser(driver, f"http://127.0.0.1:{server.port}/token/", downloads)
    server.shutdown()


def test_a_gene_leads_to_its_protein_and_on_to_chromatograms(browser):
    browser.open("")
    browser.leave(lambda: browser.all("header input")[0].send_keys(FORMULA, Keys.ENTER))
    browser.leave(browser.all("td a")[0].click)
    assert browser.texts("h1")[0].startswith(ODD_PROTEIN)
    assert len(browser.all(".bars .barlayer .point")) == 4
    assert browser.texts(".conditions .xtick text") == [MARKUP[:21] + "…", FORMULA]

    browser.click_mark(browser.all(".coverage .barlayer .point")[0])
    assert browser.texts("article b") == [f"{name}{n}" for name in (MARKUP, FORMULA) for n in "12"]
    first = "article:first-of-type"
    assert len(browser.all(f"{first} .subplot.xy .js-line")) >= 5
    assert len(browser.all(f"{first} .subplot.x2y2 .js-line")) == 3
    assert len(browser.all(f"{first} .subplot.x3y3 .barlayer .point")) >= 5
    assert len(browser.all(f"{first} .shapelayer path")) == 2  # the integration limits
    assert browser.download(browser.all(f"{first} [data-format=png]")[0], ".png").startswith(
        b"\x89PNG"
    )


def test_a_point_of_the_volcano_leads_to_its_protein(browser, example_search):
    browser.open("compare")
    drawing = ElementTree.fromstring(browser.download(browser.all("[data-format=svg]")[0], ".svg"))
    assert f"log2 fold change, {MARKUP} over {FORMULA}" in drawing.itertext()
    table = browser.download(browser.all("aside a")[0], "all.tsv").decode().splitlines()
    assert len(table) == 1 + len(example_search.table("proteinMatrix"))

    ticks, [area] = browser.texts(".xtick text"), browser.all(".nsewdrag")
    ActionChains(browser.driver, duration=0).drag_and_drop_by_offset(area, 80, 80).perform()
    browser.wait(lambda _: browser.texts(".xtick text") != ticks)
    browser.wait(lambda _: browser.all(".zoom-out:not([hidden])"))[0].click()
    browser.wait(lambda _: browser.texts(".xtick text") == ticks)

    label = browser.click_mark(browser.all(".scatterlayer .trace:last-child .point")[0])
    protein = browser.texts("h1")[0].split()[0]
    assert label.startswith(protein) and any(protein in row and "\tup\t" in row for row in table)
    assert browser.driver.current_url == f"{browser.base}protein?name={protein}"
    browser.leave(browser.driver.back)
    assert browser.all(".volcano .point")


def test_without_checkpoints_the_mirror_plots_remain(browser, odd_folder, example_search):
    (odd_folder / "checkpoints").rename(odd_folder / "elsewhere")
    try:
        browser.open(f"precursor?peptide={strongest(example_search)['Modified sequence'][1:-1]}")
    finally:
        (odd_folder / "elsewhere").rename(odd_folder / "checkpoints")
    [why] = browser.texts(".cautions")
    assert "checkpoints" in why and len(browser.all(".spectrum .barlayer .trace")) == 4
