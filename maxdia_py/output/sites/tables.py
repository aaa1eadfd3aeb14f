"""`Phospho (STY)Sites.txt` and its like, the site matrices, and the false localisation rates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from maxdia_py.fdr.error_rates import best_of_groups
from maxdia_py.output import folder
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.sites.places import SitePlaces, place_sites, site_columns
from maxdia_py.output.tables.annotation import Annotation
from maxdia_py.output.tables.channels import ratio_names, ratios_of, sample_names
from maxdia_py.output.tables.columns import (
    Columns,
    integers,
    numbers,
    quantities,
    significant,
    texts,
)
from maxdia_py.output.tables.rollup import named_columns, row_blocks
from maxdia_py.output.tables.site_probabilities import DECIMALS, SUFFIX, spelt
from maxdia_py.peptidoforms.sites.error_check import CUT_OFFS
from maxdia_py.quant.channels.ratios import compared_channels
from maxdia_py.quant.disk_matrix import DiskMatrix
from maxdia_py.rescoring.localised import RunSites
from maxdia_py.storage.sites import SearchSites

MULTIPLICITIES = 3
"""The last stands for any higher one too."""
_MATRIX = ("Protein", "Position", "Amino acid", "Gene names", "Sequence window", "Sequence")


class _Evidence(NamedTuple):
    """One row for each match of a run and site that it names."""

    sites: RunSites
    match: np.ndarray
    use: np.ndarray
    site: np.ndarray
    probability: np.ndarray


def site_tables(
    outcome: SearchOutcome, names: Annotation
) -> tuple[dict[str, Iterable[Columns]], Columns]:
    """The tables by name, and the columns of each precursor that lead to them."""
    tables: dict[str, Iterable[Columns]] = {}
    columns: Columns = {}
    if outcome.sites is not None:
        for number in outcome.sites.movable.numbers:
            places = place_sites(outcome, names, number)
            sites, matrix = folder.site_table_names(places.name)
            tables[sites] = _site_blocks(outcome, names, places)
            tables[matrix] = _matrix_blocks(outcome, names, places)
            columns |= places.precursor_columns(len(names.entries))
        tables[folder.SITE_ERRORS] = [_error_columns(outcome, outcome.sites)]
    return tables, columns


def _evidence(outcome: SearchOutcome, places: SitePlaces, run: int) -> _Evidence:
    assert outcome.sites is not None
    reported = outcome.quantified.runs[run]
    sites = outcome.sites.runs[run].of_rows(reported.row)
    own = sites.is_named & (sites.modification == places.number)
    use = places.uses_at(reported.precursor[sites.row[own]], sites.place[own])
    probability = sites.probability[own].astype(float).round(DECIMALS)
    return _Evidence(sites, sites.row[own], use, places.site[use], probability)


def _site_blocks(
    outcome: SearchOutcome, names: Annotation, places: SitePlaces
) -> Iterator[Columns]:
    experiments, count = outcome.plan.design.experiments, len(places.uses)
    copies = np.bincount(places.precursor)[places.precursor]
    intensity = [_by_experiment(outcome, count) for _ in range(MULTIPLICITIES)]
    probability = _by_experiment(outcome, count)
    # The best evidence is the best localised, and then the one with the highest score.
    best, best_use = np.full((2, count), -np.inf), np.zeros(count, np.int64)
    best_text, pep, score = np.full(count, "", object), np.ones(count), np.zeros(count)
    for run, experiment in enumerate(outcome.experiment_of_run):
        own, reported = _evidence(outcome, places, run), outcome.quantified.runs[run]
        matches, multiplicity = outcome.reported(run), np.minimum(copies[own.use], MULTIPLICITIES)
        for at, sums in enumerate(intensity, 1):
            values = reported.intensity[own.match] * (multiplicity == at)
            sums[experiment] += np.bincount(own.site, values, count)
        highest = probability[experiment]
        np.maximum.at(highest, own.site, own.probability)
        probability[experiment] = highest
        np.minimum.at(pep, own.site, matches.pep[own.match])
        np.maximum.at(score, own.site, matches.score[own.match])
        merit = np.stack([own.probability, matches.ml_score[own.match]])
        rows = best_of_groups(merit[0], own.site, merit[1])
        new, old = merit[:, rows], best[:, own.site[rows]]
        rows = rows[(new[0] > old[0]) | ((new[0] == old[0]) & (new[1] > old[1]))]
        best[:, own.site[rows]], best_use[own.site[rows]] = merit[:, rows], own.use[rows]
        text = spelt(own.sites, places.number, names.columns["Sequence"].take(reported.precursor))
        best_text[own.site[rows]] = text.take(own.match[rows]).to_pylist()

    by_channel = _channel_sums(outcome, places)
    for block in row_blocks(count, (MULTIPLICITIES + 2) * len(experiments)):
        rows, uses = np.arange(count)[block], places.uses.take(block)
        precursors, first = uses.mapped(places.precursor), places.precursor[best_use[block]]
        values = np.stack([sums[:, block] for sums in intensity], axis=2)
        by_experiment = _intensities("Intensity", values.sum(axis=0, dtype=float))
        for at, experiment in enumerate(experiments):
            by_experiment |= _intensities(f"Intensity {experiment}", values[at])
        yield {
            **site_columns(outcome, names, places, rows, best_use[block]),
            "Localization prob": numbers(best[0, block]),
            "PEP": significant(pep[block]),
            "Score": numbers(score[block], 4),
            **named_columns("Localization prob", experiments, probability[:, block].T, _rounded),
            f"Number of {places.name}": uses.mapped(copies).joined(),
            places.name + SUFFIX: texts(best_text[block]),
            **names.pick(first, "Charge"),
            **by_experiment,
            **(_channel_columns(outcome, by_channel, block) if by_channel else {}),
            **names.pick(first, "Reverse", "Potential contaminant"),
            "id": integers(rows),
            **names.pick(first, "Protein group IDs"),
            "Peptide IDs": precursors.mapped(outcome.quantified.precursors.peptide).joined(),
            "Mod. peptide IDs": precursors.mapped(names.form).joined(),
        }


def _channel_sums(outcome: SearchOutcome, places: SitePlaces) -> list[DiskMatrix]:
    """(sample, site): the intensities, then both sides of each ratio over the matches with both."""
    channels, count, labels = outcome.quantified.channels, len(places.uses), outcome.plan.labels
    if channels is None:
        return []
    heavier, lighter = np.array(compared_channels(len(labels))).T
    sums = [_by_experiment(outcome, count, n) for n in (len(labels), len(heavier), len(heavier))]
    for run, experiment in enumerate(outcome.experiment_of_run):
        own, measured = _evidence(outcome, places, run), channels.runs[run]
        above, below = measured.normalised[heavier], measured.normalised[lighter]
        parts = measured.intensity, above * (below > 0), below * (above > 0)
        for matrix, part in zip(sums, parts, strict=True):
            for row, values in enumerate(part, experiment * len(part)):
                matrix[row] += np.bincount(own.site, values[own.match], count)
    return sums


def _channel_columns(outcome: SearchOutcome, sums: list[DiskMatrix], block: slice) -> Columns:
    channels, experiments = outcome.plan.labels.names, outcome.plan.design.experiments
    intensity, above, below = (matrix[:, block].T for matrix in sums)
    compared = sample_names(ratio_names(channels), experiments)
    return {
        **named_columns("Intensity", sample_names(channels, experiments), intensity, significant),
        **named_columns("Ratio", compared, ratios_of(above, below), quantities),
    }


def _rounded(probability: np.ndarray) -> pa.Array:
    return numbers(np.where(probability > 0, probability, np.nan), DECIMALS)


def _by_experiment(outcome: SearchOutcome, sites: int, rows_each: int = 1) -> DiskMatrix:
    assert outcome.sites is not None
    shape = rows_each * len(outcome.plan.design.experiments), sites
    return DiskMatrix(shape, np.float32, outcome.sites.runs[0].slot.store.folder)


def _intensities(name: str, values: np.ndarray) -> Columns:
    """The sum, then each multiplicity under the name that Perseus expands."""
    parts = {f"{name}___{at + 1}": significant(values[:, at]) for at in range(MULTIPLICITIES)}
    return {name: significant(values.sum(axis=1))} | parts


def _matrix_blocks(
    outcome: SearchOutcome, names: Annotation, places: SitePlaces
) -> Iterator[Columns]:
    experiments, least = outcome.plan.design.experiments, outcome.plan.settings.site_min_probability
    channels, labels = outcome.quantified.channels, outcome.plan.labels
    samples = sample_names(labels.names, experiments) if channels else experiments
    sums, best = (
        _by_experiment(outcome, len(places.uses), len(labels) or 1),
        np.zeros(len(places.uses)),
    )
    for run, experiment in enumerate(outcome.experiment_of_run):
        own = _evidence(outcome, places, run)
        normalised = np.atleast_2d((channels or outcome.quantified).runs[run].normalised)
        for row, values in enumerate(normalised, experiment * len(normalised)):
            counted = values[own.match] * (own.probability >= least)
            sums[row] += np.bincount(own.site, counted, len(best))
        np.maximum.at(best, own.site, own.probability)
    first = places.uses.first
    kept = np.flatnonzero(
        (best >= least) & ~outcome.quantified.precursors.decoy[places.precursor[first]]
    )
    for block in row_blocks(len(kept), len(samples)):
        rows = kept[block]
        about = site_columns(outcome, names, places, rows, first[rows])
        yield {
            "Site ID": integers(rows),
            **{name: about[name] for name in (*_MATRIX, "Position in peptide")},
            "Localization prob": numbers(best[rows]),
            **names.pick(places.precursor[first[rows]], "Potential contaminant"),
            **named_columns("Normalized intensity", samples, sums[:, rows].T, quantities),
        }


def _error_columns(outcome: SearchOutcome, sites: SearchSites) -> Columns:
    known, counts = outcome.library.peptides.modifications, sites.counts
    substances = [sites.movable.name_of(each, known) for each in sites.movable.substances]
    return {
        "Modification": texts(np.repeat(substances, len(CUT_OFFS)).tolist()),
        "Least probability": numbers(np.tile(CUT_OFFS, len(substances))),
        "Sites": integers(counts.claimed.ravel()),
        "FLR by probabilities [%]": numbers(100 * counts.rate_by_probabilities.ravel(), 2),
        "Checked sites": integers(counts.checked.ravel()),
        "Sites on decoy residues": integers(counts.on_decoys.ravel()),
        "FLR by decoy residues [%]": numbers(100 * counts.rate_by_decoys.ravel(), 2),
    }
