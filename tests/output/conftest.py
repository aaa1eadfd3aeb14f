"""Finished searches that the tests of the output share, besides that of the example."""

import re
from dataclasses import replace

import pytest

import maxdia_py
from maxdia_py.output.writing import write_outcome
from maxdia_py.pipeline import reporting
from maxdia_py.simulate import EXAMPLE, simulate
from tests.conftest import EXAMPLE as EXAMPLE_FILES

FORMULA_RUN = "=1+1"
MARKUP_RUN = "<img src=x onerror=console.log(1)> & $x^$ é"
FORMULA_PROTEINS = {"SIM0030": "=SUM(A1)", "SIM0038": "@risk", "SIM0034": "-2+3"}
MARKUP = "</script><b>bold</b>"
TOOL_SETTINGS = ("write_diann", "write_msstats", "write_blib")
SDRF_HEADER = [
    "source name",
    "characteristics[organism]",
    "characteristics[age]",
    "assay name",
    "comment[data file]",
    "comment[proteomics data acquisition method]",
    "comment[instrument]",
    "comment[fragment mass tolerance]",
    "factor value[treatment]",
]


def _awkward_fasta(text):
    """Names that look like formulas and markup, a contaminant, and proteins with equal peptides."""
    entries = [entry.split("\n")[:2] for entry in text.split(">")[1:]]
    lines = []
    for header, sequence in entries:
        name = header.split("|")[1]
        if name in FORMULA_PROTEINS:
            header = f'{FORMULA_PROTEINS[name]} "=2*3" {MARKUP} GN=+cmd'
        elif name == "SIM0118":
            header = f"CON__{name} keratin"
        else:
            header = header.replace(" GN=", " OS=Homo sapiens OX=9606 GN=")
        lines += [f">{header}", sequence]
    for at, (_, sequence) in enumerate(entries[:10]):
        lines += [f">twin{at}", sequence]
    for at in range(10, 40, 3):  # each shares peptides with the protein after it
        lines[2 * at + 1] += "K" + entries[at + 1][1][:70]
    return "\n".join(lines) + "\n"


@pytest.fixture(scope="session")
def _awkward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    made = simulate(folder, replace(EXAMPLE, replicates=1, blank=True))
    for old, new in (("A1", FORMULA_RUN), ("B1", MARKUP_RUN)):
        (made.runs / f"{old}.mzML").rename(made.runs / f"{new}.mzML")
    made.fasta.write_text(_awkward_fasta(made.fasta.read_text()))
    unnamed = re.sub(r"SIM\d+", "", made.library_tsv.read_text())  # to be mapped by sequence
    made.library_tsv.write_text(unnamed)
    method = "NT=Data-Independent Acquisition;AC=NCIT:C161786"
    treatments = {FORMULA_RUN: "+drug", MARKUP_RUN: "none", "blank": "none", "absent": "none"}
    rows = [
        [f"sample {at}", "Mus musculus", f"{at}Y", f"run {at}", f"{run}.raw"]
        + [method, "", "25 ppm", treatment]
        for at, (run, treatment) in enumerate(treatments.items(), 1)
    ]
    design = folder / "design.sdrf.tsv"
    design.write_text("".join("\t".join(row) + "\n" for row in [SDRF_HEADER, *rows]), "utf-8")
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reporting, "write_outcome", lambda *f: (seen.append(f[0]), write_outcome(*f)))
        result = maxdia_py.search(
            made.library_tsv,
            made.runs,
            folder / "results",
            fasta=made.fasta,
            design=design,
            threads=2,
            library_out=folder / "observed.tsv",
            settings={
                "writeMzTab": True,
                "write_sdrf": True,
                **dict.fromkeys(TOOL_SETTINGS, True),
                "write_fragment_table": True,
                "precursor_fdr": 0.05,  # so that decoys reach the tables
                "protein_fdr": 0.05,
            },
        )
    return result, seen[0]


@pytest.fixture(scope="session")
def awkward_search(_awkward):
    """Odd names, shared peptides, decoys, a blank, an SDRF design and every optional file."""
    return _awkward[0]


@pytest.fixture(scope="session")
def outcome(_awkward):
    """What that search handed to the writers."""
    return _awkward[1]


@pytest.fixture(scope="session")
def empty_search(tmp_path_factory):
    """A run of the example, searched with the library of other proteins."""
    folder = tmp_path_factory.mktemp("empty")
    other = simulate(folder, replace(EXAMPLE, seed=77, replicates=1, gradient_seconds=(20.0,)))
    return maxdia_py.search(
        other.msms,
        EXAMPLE_FILES / "runs" / "A1.mzML",
        folder / "results",
        fasta=other.fasta,
        threads=1,
        library_out=folder / "observed.tsv",
        settings={"write_mztab": True, "write_sdrf": True, "write_fragment_table": True}
        | dict.fromkeys(TOOL_SETTINGS, True),
    )


@pytest.fixture(params=["example_search", "awkward_search", "empty_search"])
def any_search(request):
    return request.getfixturevalue(request.param)
