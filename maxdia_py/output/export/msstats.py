"""The long table that MSstats' dataProcess takes, with a precursor as the feature."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.library.sequences.spelling import unimod_sequences
from maxdia_py.output.agreement import guessed_conditions
from maxdia_py.output.export.targets import Targets, target_evidence
from maxdia_py.output.manifest import RunRecord
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.tables.columns import Columns, integers, quantities, repeated
from maxdia_py.output.tables.files import write_text_table

logger = logging.getLogger(__name__)

MISSING = "NA"
_CONSTANT = {"FragmentIon": MISSING, "ProductCharge": MISSING, "IsotopeLabelType": "L"}


def write_msstats(stored: SavedSearch, path: Path) -> None:
    write_text_table(path, _blocks(stored, Targets.of(stored)))


def _blocks(stored: SavedSearch, targets: Targets) -> Iterator[Columns]:
    """Every run has a row for each feature of its fraction, as MSstats wants of missing values."""
    runs, samples = stored.manifest.runs, sample_cells(stored.manifest.runs)
    features = {
        "ProteinName": targets.groups["Majority protein IDs"].combine_chunks().take(targets.group),
        "PeptideSequence": unimod_sequences(targets.library.peptides),
        "PrecursorCharge": integers(targets.library.charge),
    }
    is_feature = _is_feature(targets)
    of_fraction = {run.fraction: np.zeros(len(is_feature), bool) for run in runs}
    for index, rows in target_evidence(stored, ["Normalized intensity"]):
        seen = rows["Precursor ID"].to_numpy()[rows["Normalized intensity"].to_numpy() > 0]
        of_fraction[runs[index].fraction][seen] = is_feature[seen]
    for index, rows in target_evidence(stored, ["Intensity"]):
        intensity = np.zeros(len(is_feature))
        intensity[rows["Precursor ID"].to_numpy()] = rows["Intensity"].to_numpy()
        at = np.flatnonzero(of_fraction[runs[index].fraction])
        yield {
            **{name: column.take(at) for name, column in features.items()},
            **{
                name: repeated(cell, len(at)) for name, cell in (_CONSTANT | samples[index]).items()
            },
            "Intensity": quantities(intensity[at]).cast(pa.string()).fill_null(MISSING),
        }


def _is_feature(targets: Targets) -> np.ndarray:
    """As in MSstats' own converter: of exactly one group, and no contaminant."""
    precursors = targets.precursors
    shared = pc.match_substring(precursors["Protein group IDs"], ";").to_numpy()
    contaminant = pc.equal(precursors["Potential contaminant"], "+").to_numpy()
    return targets.group.is_valid().to_numpy(zero_copy_only=False) & ~shared & ~contaminant


def sample_cells(runs: Sequence[RunRecord]) -> list[dict[str, str]]:
    """Each run's annotation. Where the design names no replicate, the experiment is one."""
    subjects = [run.replicate or run.experiment for run in runs]
    samples = list(zip(_conditions(runs), subjects, strict=True))
    experiments: dict[tuple[str, str], list[str]] = defaultdict(list)
    for run, sample in zip(runs, samples, strict=True):
        experiments[sample] += [run.experiment] * (run.experiment not in experiments[sample])
    if len(set(subjects)) < len(experiments):
        logger.warning(
            "Replicates of different conditions have the same name, so MSstats will take them for "
            "one subject, as in a paired design. If they are not, give each its own BioReplicate."
        )
    cells = []
    for run, sample in zip(runs, samples, strict=True):
        cells.append({"Condition": sample[0], "BioReplicate": sample[1], "Run": run.name})
        cells[-1]["Fraction"] = str(1 if run.fraction is None else run.fraction)
        cells[-1]["TechReplicate"] = str(experiments[sample].index(run.experiment) + 1)
    return cells


def _conditions(runs: Sequence[RunRecord]) -> list[str]:
    unstated = sorted({run.experiment for run in runs if not run.condition})
    guesses = dict(zip(unstated, guessed_conditions(unstated) or unstated, strict=True))
    if unstated:
        logger.warning(
            "The design states no condition for %d of the experiments, so the MSstats table takes "
            "it from their names, as in '%s' for '%s'. Check its column Condition, or state the "
            "conditions with --design.",
            *(len(unstated), guesses[unstated[0]], unstated[0]),
        )
    return [run.condition or guesses[run.experiment] for run in runs]
