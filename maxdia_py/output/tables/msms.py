"""msms.txt: the fragments that were seen of each identified target, a run at a time."""

from __future__ import annotations

import numpy as np

from maxdia_py.output.tables.columns import Columns, integers, numbers, repeated, significant
from maxdia_py.output.tables.links import Links, joined
from maxdia_py.output.tables.reported_run import ReportedRun

_PEPTIDE = ("Sequence", "Length", "Missed cleavages", "Modifications", "Modified sequence")
_PROTEIN = ("Proteins", "Gene names", "Protein names")


def msms_columns(run: ReportedRun) -> Columns:
    matches, identified = run.matches, run.identified
    at = run.quantities.precursor[identified]
    return {
        "Raw file": repeated(run.source.name, len(at)),
        "Scan number": integers(matches.scan_index[identified] + 1),
        **run.pick(at, *_PEPTIDE, *_PROTEIN, "Charge"),
        **dict.fromkeys(("Fragmentation", "Mass analyzer"), repeated("Unknown", len(at))),
        **run.pick(at, "m/z", "Mass"),
        "Retention time": numbers(matches.seconds[identified] / 60, 4),
        "PEP": significant(matches.pep[identified]),
        "Score": numbers(matches.score[identified], 4),
        **_spectra(run),
        **run.pick(at, "Reverse"),
        "id": integers(run.source.first_msms_id + np.arange(len(at))),
        "Evidence ID": integers(run.evidence_ids[identified]),
    }


def _spectra(run: ReportedRun) -> Columns:
    ions, known = run.seen_fragments, run.lookups.fragments
    counts = np.bincount(ions.match, minlength=len(run.identified))[run.identified]
    peaks = Links.of_counts(counts, run.fragment_rows(ions).to_numpy())
    return {
        "Matches": peaks.joined(known["label"]),
        "Intensities": joined(peaks.offsets, significant(ions.intensity, 4)),
        "Masses": peaks.joined(known["mz as text"]),
        "Number of matches": integers(counts),
    }
