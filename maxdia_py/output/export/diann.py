"""DIA-NN's main report and matrices. What a search does not measure has no column."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.atomic import replacing
from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.model import Library
from maxdia_py.library.sequences.protein_lists import names_of_set
from maxdia_py.library.sequences.spelling import unimod_sequences
from maxdia_py.output import folder
from maxdia_py.output.export.targets import Targets, target_evidence
from maxdia_py.output.manifest import Manifest
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.tables.columns import Columns, integers, quantities, repeated, texts
from maxdia_py.output.tables.files import open_parquet, parquet_writer, write_text_table
from maxdia_py.output.tables.links import Links
from maxdia_py.output.tables.rollup import row_blocks

logger = logging.getLogger(__name__)

# The q-values of DIA-NN's empirical library are its experiment-wide ones, and tools filter on them.
FROM_EVIDENCE = {
    "Precursor.Mz": "m/z",
    "RT": "Retention time",
    "RT.Start": "Retention time start",
    "RT.Stop": "Retention time finish",
    "iRT": "Library rt",
    "Predicted.iRT": "Calibrated retention time",
    "IM": "1/K0",
    "iIM": "Library 1/K0",
    "Precursor.Quantity": "Intensity",
    "Precursor.Normalised": "Normalized intensity",
    "Q.Value": "Q-value",
    "PEP": "PEP",
    "Global.Q.Value": "Experiment q-value",
    "Lib.Q.Value": "Experiment q-value",
    "Peptidoform.Q.Value": "Peptidoform q-value",
}
_ENTRY_NAME = re.compile(r"(?:^|;)\w*(?:sp|tr)\|[^|\s;]+\|([^|\s;]+)")


def write_diann(stored: SavedSearch) -> list[Path]:
    report, pr_matrix, pg_matrix, gg_matrix = (stored.folder / name for name in folder.DIANN)
    _refuse_foreign(stored.folder)
    manifest, targets = stored.manifest, Targets.of(stored)
    groups = _group_columns(targets.groups)
    precursors, lfq = _precursor_columns(targets, groups), _lfq(stored)
    with replacing(report) as scratch:
        blocks = map(pa.table, _report_blocks(stored, targets, precursors, lfq))
        first = next(blocks)
        with parquet_writer(scratch, first.schema) as parquet:
            parquet.write_table(first)
            for block in blocks:
                parquet.write_table(block)
    runs = [run.path for run in manifest.runs]
    _write_matrix(pr_matrix, precursors, runs, _identified_quantities(stored, len(targets.library)))
    if lfq is None:
        logger.warning("The DIA-NN export has no protein or gene quantities, since lfq is off.")
        return [report, pr_matrix]
    only_run = {name: runs[run] for run, name in _whole_experiments(manifest).items()}
    if len(only_run) < len(manifest.experiments):
        logger.warning(
            "Protein quantities belong to experiments, and some have several runs. In the DIA-NN "
            "export those runs have no PG.MaxLFQ; the protein and gene matrices have a column for "
            "each such experiment."
        )
    samples = [only_run.get(name, name) for name in manifest.experiments]
    _write_matrix(pg_matrix, groups, samples, lfq)
    genes, gene_lfq = gene_quantities(groups["Genes"], lfq)
    _write_matrix(gg_matrix, {"Genes": genes}, samples, gene_lfq)
    return [report, pr_matrix, pg_matrix, gg_matrix]


def _refuse_foreign(results: Path) -> None:
    """DIA-NN's own files have these very names."""
    for path in filter(Path.exists, (results / name for name in folder.DIANN)):
        try:
            with open_parquet(results / folder.DIANN[0]):
                return
        except InputError:
            raise InputError(
                f"{path}: the export would replace this file, and no {folder.DIANN[0]} says that "
                "maxdia-py wrote it. Move it."
            ) from None


def _group_columns(groups: pa.Table) -> Columns:
    members = groups["Majority protein IDs"].combine_chunks()
    described = zip(groups["Fasta headers"].to_pylist(), members.to_pylist(), strict=True)
    names = (_ENTRY_NAME.findall(headers or ids) for headers, ids in described)
    descriptions = groups["Protein names"].combine_chunks()
    return {
        "Protein.Group": members,
        "Protein.Names": texts(";".join(dict.fromkeys(own)) for own in names),
        "Genes": groups["Gene names"].combine_chunks(),
        "First.Protein.Description": pc.replace_substring_regex(descriptions, ";.*", ""),
    }


def _precursor_columns(targets: Targets, groups: Columns) -> Columns:
    """Those that the precursor matrix starts with, in DIA-NN's order."""
    of_group = {name: column.take(targets.group).fill_null("") for name, column in groups.items()}
    modified, charge = unimod_sequences(targets.library.peptides), integers(targets.library.charge)
    return {
        "Protein.Group": of_group.pop("Protein.Group"),
        "Protein.Ids": targets.precursors["Proteins"].combine_chunks(),
        **of_group,
        "Proteotypic": integers(_proteotypic(targets.library)),
        "Stripped.Sequence": targets.precursors["Sequence"].combine_chunks(),
        "Modified.Sequence": modified,
        "Precursor.Charge": charge,
        "Precursor.Id": pc.binary_join_element_wise(modified, charge.cast(pa.string()), ""),
    }


def _proteotypic(library: Library) -> np.ndarray:
    """Whether each entry is of one gene. A protein that has none stands for its own."""

    def genes(proteins: str) -> set[str]:
        members = filter(None, proteins.split(";"))
        return {names_of_set([name], library.protein_names).gene or name for name in members}

    used, number = np.unique(library.protein_set, return_inverse=True)
    return np.array([len(genes(library.protein_sets[each])) == 1 for each in used], bool)[number]


def _lfq(stored: SavedSearch) -> np.ndarray | None:
    """(group, experiment), 0 where missing."""
    if not stored.manifest.settings["lfq"]:
        return None
    matrix = stored.table("proteinMatrix")
    columns = [matrix[f"LFQ intensity {name}"].to_numpy() for name in stored.manifest.experiments]
    return np.nan_to_num(np.stack(columns, axis=1))


def _whole_experiments(manifest: Manifest) -> dict[int, str]:
    """The index of each run that is all of its experiment, with the experiment's name."""
    sizes = Counter(run.experiment for run in manifest.runs)
    return {at: r.experiment for at, r in enumerate(manifest.runs) if sizes[r.experiment] == 1}


def _report_blocks(
    stored: SavedSearch, targets: Targets, precursors: Columns, lfq: np.ndarray | None
) -> Iterator[Columns]:
    manifest, q_values = stored.manifest, stored.table("proteinRunQValues")
    whole, experiments = _whole_experiments(manifest), manifest.experiments
    for index, rows in target_evidence(stored, list(dict.fromkeys(FROM_EVIDENCE.values()))):
        run, at = manifest.runs[index], rows["Precursor ID"].combine_chunks()
        group = targets.group.take(at)
        block = {
            "Run.Index": integers(np.full(len(at), index)),
            "File.Name": repeated(run.path, len(at)),
            "Run": repeated(run.name, len(at)),
            **{name: column.take(at) for name, column in precursors.items()},
            "Decoy": integers(np.zeros(len(at))),
            **{
                name: rows[ours]
                for name, ours in FROM_EVIDENCE.items()
                if ours in rows.schema.names
            },
        }
        # Without a group, or without a match of its own in the run, nothing speaks for one.
        block["PG.Q.Value"] = q_values[f"Q-value {run.name}"].take(group).fill_null(1.0)
        for name in ("Global.PG.Q.Value", "Lib.PG.Q.Value"):
            block[name] = q_values["Q-value"].take(group).fill_null(1.0)
        if lfq is not None and whole:
            own = lfq[:, experiments.index(run.experiment)] * (index in whole)
            block["PG.MaxLFQ"] = quantities(own).take(group)
        yield block


def _identified_quantities(stored: SavedSearch, count: int) -> np.ndarray:
    """(precursor, run). DIA-NN's matrix holds only what passes in its run, so no transfers."""
    matrix = np.zeros((count, len(stored.manifest.runs)), np.float32)
    for run, rows in target_evidence(stored, ["Normalized intensity", "Transferred"]):
        rows = rows.filter(pc.equal(rows["Transferred"], ""))
        matrix[rows["Precursor ID"].to_numpy(), run] = rows["Normalized intensity"].to_numpy()
    return matrix


def gene_quantities(genes: pa.Array, lfq: np.ndarray) -> tuple[pa.Array, np.ndarray]:
    """Each distinct cell of genes, and the MaxLFQ profile over the groups that have it."""
    named = np.flatnonzero(pc.not_equal(genes, "").to_numpy(zero_copy_only=False))
    number, distinct = ragged.encode(genes.take(named))
    groups = Links.of_pairs(number, named, len(distinct))
    profiles, shared = lfq[groups.first], groups.counts > 1
    if shared.any():
        from maxdia_py.quant.maxlfq import LfqRules, Signals, lfq_intensities

        several = groups.take(shared)
        intensity = lfq[several.targets]
        signals = Signals(several.rows, several.targets, intensity, np.ones_like(intensity))
        profiles[shared] = lfq_intensities(signals, len(several), LfqRules(min_ratio_count=1))
    return distinct, profiles


def _write_matrix(path: Path, about: Columns, samples: list[str], values: np.ndarray) -> None:
    blocks = (
        {name: column[rows] for name, column in about.items()}
        | {sample: quantities(values[rows, at]) for at, sample in enumerate(samples)}
        for rows in row_blocks(len(values), len(samples))
    )
    write_text_table(path, blocks)
