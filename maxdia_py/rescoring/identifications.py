"""What the search hands to protein grouping, quantification and the tables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Identifications(NamedTuple):
    """The matches of one run: for each precursor, the better of its target and its decoy.

    Rows are sorted by entry and are not cut at any error rate. Numbers are float32 unless noted,
    and NaN where they do not apply.
    """

    entry: np.ndarray  # int32, row of the library and of its parallel decoy library
    decoy: np.ndarray  # bool
    ml_score: np.ndarray  # higher is better; comparable between runs
    q_value: np.ndarray  # float64, of the precursor in this run
    pep: np.ndarray  # float64
    seconds: np.ndarray  # apex
    start_seconds: np.ndarray
    end_seconds: np.ndarray
    library_scale_rt: np.ndarray  # the apex, mapped to the library's retention scale
    mobility: np.ndarray  # 1/K0
    window: np.ndarray  # int32, index of the window of the scan nearest to the apex
    scan_index: np.ndarray  # int32, position of that scan in the file, from 0
    score: np.ndarray  # apex-fraction score with exclusive use of peaks
    first_score: np.ndarray  # the same before that
    delta_score: np.ndarray
    fragments_found: np.ndarray
    fragment_overlap: np.ndarray
    tag_length: np.ndarray
    intensity_correlation: np.ndarray
    precursor_found: np.ndarray  # bool
    precursor_has_isotopes: np.ndarray  # bool
    precursor_ppm: np.ndarray  # observed minus theoretical, after calibration
    uncalibrated_precursor_ppm: np.ndarray
    fragment_ppm: np.ndarray
    uncalibrated_fragment_ppm: np.ndarray
