"""msms.txt: the fragments that were seen of each identified target, a run at a time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.annotation import Annotation
from maxdia_py.output.tables.columns import Columns, integers, numbers, repeated, significant
from maxdia_py.output.tables.evidence import library_ions
from maxdia_py.output.tables.links import Links
from maxdia_py.output.tables.precursor_totals import PrecursorTotals

_PEPTIDE = ("Sequence", "Length", "Missed cleavages", "Modifications", "Modified sequence")
_PROTEIN = ("Proteins", "Gene names", "Protein names")


def msms_blocks(
    outcome: SearchOutcome, names: Annotation, totals: PrecursorTotals
) -> Iterator[Columns]:
    first_id = 0
    for index, run in enumerate(outcome.plan.design.runs):
        matches, identified = outcome.reported(index), outcome.identified(index)
        at = outcome.quantified.runs[index].precursor[identified]
        yield {
            "Raw file": repeated(run.name, len(at)),
            "Scan number": integers(matches.scan_index[identified] + 1),
            **names.pick(at, *_PEPTIDE, *_PROTEIN, "Charge"),
            **dict.fromkeys(("Fragmentation", "Mass analyzer"), repeated("Unknown", len(at))),
            **names.pick(at, "m/z", "Mass"),
            "Retention time": numbers(matches.seconds[identified] / 60, 4),
            "PEP": significant(matches.pep[identified]),
            "Score": numbers(matches.score[identified], 4),
            **_spectra(outcome, index, identified),
            **names.pick(at, "Reverse"),
            "id": integers(first_id + np.arange(len(at))),
            "Evidence ID": integers(totals.evidence[at, index]),
        }
        first_id += len(at)


def _spectra(outcome: SearchOutcome, run: int, identified: np.ndarray) -> Columns:
    ions = outcome.quantified.ion_signals(run)
    seen = identified[ions.match] & (ions.fragment >= 0) & (ions.intensity > 0)
    peaks = Links.of_owners(ions.match[seen], len(identified)).take(identified)
    labels, mz, _ = library_ions(outcome.library, ions.fragment[seen])
    return {
        "Matches": peaks.joined(labels),
        "Intensities": peaks.joined(significant(ions.intensity[seen], 4)),
        "Masses": peaks.joined(numbers(mz, 4)),
        "Number of matches": integers(peaks.counts),
    }
