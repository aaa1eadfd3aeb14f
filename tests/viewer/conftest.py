import io
import json

import lxml.html
import pandas as pd
import pytest

from maxdia_py.viewer.app import make_app
from maxdia_py.viewer.study import CurrentStudy
from tests.viewer.mocks import with_runs, with_text_replaced

MARKUP = "<img src=x onerror=alert(1)></script><b>bold</b> & %{x} é"
FORMULA = "=1+1"
ODD_PROTEIN = f"../a?b#c {MARKUP}"


class Visitor:
    """Asks the viewer of a folder for its views, without a server or a browser."""

    def __init__(self, folder):
        self.study = CurrentStudy(folder)
        self.client = make_app(self.study).test_client()

    def page(self, address, status=200, **query):
        response = self.client.get(f"/{address}", query_string=query or None)
        assert response.status_code == status, response.text
        return lxml.html.fromstring(response.text)

    def table(self, address, key, **query):
        response = self.client.get(f"/{address}", query_string=query | {"download": key})
        assert response.status_code == 200, response.text
        return pd.read_csv(io.BytesIO(response.data), sep="\t")

    def run_figures(self, page):
        return [self.client.get(f"/{source}").json for source in page.xpath("//@data-source")]


def figure_data(page, kind):
    return json.loads(page.xpath(f"//figure[@data-kind='{kind}']/script")[0].text)


def column(page, key, number=1):
    """The texts in one column of the table under a heading."""
    cells = page.xpath(f"//*[@id='{key}']/..//td[{number}]")
    return [cell.text_content() for cell in cells]


def named(match):
    return {"peptide": match["Modified sequence"].strip("_"), "charge": match["Charge"]}


def strongest(result):
    evidence = result.evidence.query("Reverse == '' and `Leading razor protein` != ''")
    return evidence.loc[evidence["Intensity"].idxmax()]


@pytest.fixture(scope="session")
def visitor(example_search):
    return Visitor(example_search.folder)


@pytest.fixture(scope="session")
def odd_folder(example_search, tmp_path_factory):
    """The example, with markup and formulas for the names of runs, conditions and a protein."""
    runs = [(f"{MARKUP}{n}", f"A{n}", MARKUP, "") for n in "12"]
    runs += [(f"{FORMULA}{n}", f"B{n}", FORMULA, "") for n in "12"]
    match = strongest(example_search)

    def renamed(_, table):
        table = with_text_replaced(table, match["Gene names"], FORMULA)
        return with_text_replaced(table, match["Leading razor protein"], ODD_PROTEIN)

    return with_runs(example_search.folder, tmp_path_factory.mktemp("odd") / "r", runs, renamed)
