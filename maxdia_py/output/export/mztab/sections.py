"""The PRT, PEP and PSM sections. They hold targets only; a PEP row is a precursor."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.library.model import Library
from maxdia_py.output.export.channels import channel_manifest
from maxdia_py.output.export.mztab.notation import NULL, Cells, modification_lists, provenance
from maxdia_py.output.export.mztab.sites import SiteSpeller
from maxdia_py.output.manifest import Manifest
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.tables.columns import integers, numbers, significant, texts
from maxdia_py.output.tables.links import Links

_TAXON = re.compile(r"\b(?:OX|Tax_Id)=(\d+)")
_GROUP_COLUMNS = (
    "Protein IDs",
    "Protein names",
    "Fasta headers",
    "Organisms",
    "Q-value",
    "Sequence coverage [%]",
    "Reverse",
)
PEPTIDE_COLUMNS = ("Amino acid before", "Amino acid after", "Start position", "End position")
PEPTIDOFORM_Q_VALUE = "Peptidoform q-value"
"""Results of release 0.1.0 lack this column."""
MODIFICATIONS = "modifications"
"""A column that the writer adds to the evidence."""
EVIDENCE_COLUMNS = [
    PEPTIDOFORM_Q_VALUE,
    "Precursor ID",
    "Peptide ID",
    "id",
    "Q-value",
    "PEP",
    "Transferred",
    "Retention time",
    "Retention time start",
    "Retention time finish",
    "MS/MS scan number",
    "Uncalibrated mass error [Da]",
]


@dataclass(frozen=True)
class Precursors:
    """One row a `Precursor ID`."""

    matrix: pa.Table
    library: Library
    speller: SiteSpeller
    accession: pa.ChunkedArray
    unique: pa.ChunkedArray

    @classmethod
    def of(cls, stored: SavedSearch, library: Library) -> Precursors:
        matrix = stored.table("precursorMatrix")
        razor, proteins = matrix["Leading razor protein"], matrix["Proteins"]
        first = pc.replace_substring_regex(proteins, ";.*", "")
        unique = pc.invert(pc.match_substring(proteins, ";")).cast(pa.int8())
        accession = pc.if_else(pc.equal(razor, ""), first, razor)
        speller = SiteSpeller(library.peptides, modification_lists(library.peptides))
        return cls(matrix, library, speller, accession, unique)


def protein_cells(stored: SavedSearch) -> Cells:
    manifest, groups = stored.manifest, stored.table("proteinGroups", *_GROUP_COLUMNS)
    groups = groups.filter(pc.equal(groups["Reverse"], ""))
    members = [text.split(";") for text in groups["Protein IDs"].to_pylist()]
    taxa = [_TAXON.search(text) for text in groups["Fasta headers"].to_pylist()]
    matrix, q_values = stored.table("proteinMatrix"), stored.table("proteinRunQValues")
    assays, kind = (
        channel_manifest(manifest),
        manifest.quantity_name,
    )
    quantities = {name: matrix[f"{kind} {name}"] for name in assays.experiments}
    experiments = [run.experiment for run in assays.runs]
    return {
        "accession": texts([names[0] for names in members]),
        "description": groups["Protein names"],
        "taxid": texts([taxon[1] if taxon else "" for taxon in taxa]),
        "species": pc.replace_substring_regex(groups["Organisms"], ";.*", ""),
        **provenance(manifest),
        "best_search_engine_score[1]": groups["Q-value"],
        **{
            f"search_engine_score[1]_ms_run[{number}]": q_values[f"Q-value {run.name}"]
            for number, run in enumerate(manifest.runs, 1)
        },
        "ambiguity_members": texts([",".join(names[1:]) for names in members]),
        "modifications": NULL,
        "protein_coverage": numbers(groups["Sequence coverage [%]"].to_numpy() / 100, 3),
        # A protein's quantity belongs to an experiment, and to a run only if that is all of it.
        **_abundances(
            "protein",
            [quantities[name] if experiments.count(name) == 1 else NULL for name in experiments],
            list(quantities.values()),
        ),
    }


def _abundances(kind: str, assays: list, variables: list) -> Cells:
    cells = {f"{kind}_abundance_assay[{at}]": column for at, column in enumerate(assays, 1)}
    for number, column in enumerate(variables, 1):
        cells[f"{kind}_abundance_study_variable[{number}]"] = column
        cells[f"{kind}_abundance_stdev_study_variable[{number}]"] = NULL
        cells[f"{kind}_abundance_std_error_study_variable[{number}]"] = NULL
    return cells


class BestMatches:
    """Each precursor's q-value in every run, and the place and the sites of its best match."""

    def __init__(self, precursors: int, runs: int) -> None:
        self.q_values = np.full((precursors, runs), np.nan, np.float32)
        self.seconds = np.full((3, precursors), np.nan)
        self.spectrum, self.modifications = np.full((2, precursors), "", object)
        self._pep = np.full(precursors, np.inf)

    def add(self, run: int, evidence: pa.Table, spectra: pa.Array) -> None:
        at, pep = evidence["Precursor ID"].to_numpy(), evidence["PEP"].fill_null(1).to_numpy()
        self.q_values[at, run] = evidence["Q-value"].to_numpy()
        better = pep < self._pep[at]
        self._pep[at[better]] = pep[better]
        self.spectrum[at[better]] = spectra.filter(better).to_pylist()
        self.modifications[at[better]] = evidence[MODIFICATIONS].filter(better).to_pylist()
        for row, ending in enumerate(("", " start", " finish")):
            minutes = evidence[f"Retention time{ending}"].to_numpy()
            self.seconds[row, at[better]] = 60 * minutes[better]


def peptide_cells(
    manifest: Manifest, precursors: Precursors, best: BestMatches, rows: slice
) -> Cells:
    matrix, assays = precursors.matrix[rows], channel_manifest(manifest)
    by_run = [matrix[f"Normalized intensity {run.name}"] for run in assays.runs]
    experiment = np.searchsorted(assays.experiments, [run.experiment for run in assays.runs])
    values = np.nan_to_num([column.to_numpy() for column in by_run])
    sums = Links.of_owners(experiment, len(assays.experiments)).reduce(np.add, values)
    apex, start, finish = (numbers(seconds[rows], 2) for seconds in best.seconds)
    window = pc.binary_join_element_wise(start.cast("string"), finish.cast("string"), "|")
    return {
        "sequence": matrix["Sequence"],
        "accession": precursors.accession[rows],
        "unique": precursors.unique[rows],
        **provenance(manifest),
        "best_search_engine_score[1]": matrix["Experiment q-value"],
        **{
            f"search_engine_score[1]_ms_run[{number}]": significant(q_values)
            for number, q_values in enumerate(best.q_values[rows].T, 1)
        },
        "modifications": texts(best.modifications[rows]),
        "retention_time": apex,
        "retention_time_window": window,
        "charge": matrix["Charge"],
        "mass_to_charge": numbers(precursors.library.mz[rows], 6),
        "spectra_ref": texts(best.spectrum[rows]),
        **_abundances("peptide", by_run, [significant(np.where(s > 0, s, np.nan)) for s in sums]),
    }


def psm_cells(
    manifest: Manifest,
    precursors: Precursors,
    peptides: pa.Table,
    evidence: pa.Table,
    spectra: pa.Array,
) -> Cells:
    at = evidence["Precursor ID"].to_numpy()
    mz = precursors.library.mz[at]
    error = evidence["Uncalibrated mass error [Da]"].fill_null(0).to_numpy()

    def of_peptide(name: str) -> pa.ChunkedArray:
        return peptides[name].take(evidence["Peptide ID"])

    return {
        "sequence": precursors.matrix["Sequence"].take(at),
        "PSM_ID": evidence["id"],
        "accession": precursors.accession.take(at),
        "unique": precursors.unique.take(at),
        **provenance(manifest),
        "search_engine_score[1]": evidence["Q-value"],
        "modifications": evidence[MODIFICATIONS],
        "retention_time": numbers(60 * evidence["Retention time"].to_numpy(), 2),
        "charge": integers(precursors.library.charge[at]),
        "exp_mass_to_charge": numbers(mz + error, 6),
        "calc_mass_to_charge": numbers(mz, 6),
        "spectra_ref": spectra,
        "pre": of_peptide("Amino acid before"),
        "post": of_peptide("Amino acid after"),
        "start": of_peptide("Start position"),
        "end": of_peptide("End position"),
        "opt_global_posterior_error_probability": evidence["PEP"],
        "opt_global_library_spectrum_index": evidence["Precursor ID"],
        "opt_global_peptidoform_q-value": (
            evidence[PEPTIDOFORM_Q_VALUE] if PEPTIDOFORM_Q_VALUE in evidence.column_names else NULL
        ),
    }
