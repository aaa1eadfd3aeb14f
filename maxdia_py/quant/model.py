"""What protein grouping and quantification hand to the tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maxdia_py.proteins.model import PeptideGroups, ProteinGroups


class ReportedPrecursors(NamedTuple):
    """The precursors with a row in at least one run: targets, then decoys, in library order."""

    entry: np.ndarray  # int32, a row of the library, or of the decoy library if `decoy`
    decoy: np.ndarray  # bool
    peptide: np.ndarray  # int32, row of `Quantified.peptides`; shared by charges and modifications
    q_value: np.ndarray  # float64, of the precursor in the whole experiment


class RunQuantities(NamedTuple):
    """The reported matches of one run, in the order of its Identifications."""

    row: np.ndarray  # int32, into the run's Identifications
    precursor: np.ndarray  # int32, into ReportedPrecursors
    intensity: np.ndarray  # float32, not normalised
    normalised: np.ndarray  # float32, the same after normalisation, which may vary with time
    transferred: np.ndarray  # bool: passes in the experiment, but not in this run


class RunIons(NamedTuple):
    """The integrated ions of one run's reported matches: fragments, then MS1 isotopes."""

    precursor: np.ndarray  # a match
    intensity: np.ndarray  # (match, ion) from here on, as in Ions
    variance: np.ndarray
    usable: np.ndarray


class IonSignals(NamedTuple):
    """The signals behind one run's quantities, one row an ion of a match."""

    match: np.ndarray  # into the run's RunQuantities; rising
    rank: np.ndarray  # of the fragment in its library spectrum, from 0; -1 for the MS1 signal
    intensity: np.ndarray  # float32, not normalised; 0 if the ion was not seen
    used: np.ndarray  # bool: it counts towards the quantities


class ProteinQuantities(NamedTuple):
    """One row a protein group. Columns follow Design.experiments, and 0 means missing."""

    intensity: np.ndarray  # float64, summed precursor intensities, not normalised
    lfq: np.ndarray | None  # float64; None if label-free quantification is off
    ibaq: np.ndarray | None  # float64; None if it is off or there is no FASTA file
    ibaq_peptides: np.ndarray | None  # int32 a group: theoretical peptides of its leading protein
    run_q_value: np.ndarray  # float32, columns follow Design.runs; NaN where it has no match


class RunChannelIons(NamedTuple):
    """The channels of one labelled run's reported matches."""

    precursor: np.ndarray  # a match
    seconds: np.ndarray  # (channel, match) from here on
    q_value: np.ndarray
    pep: np.ndarray
    intensity: np.ndarray  # (channel, match, ion) from here on; 0 if it fails or is shared
    variance: np.ndarray
    usable: np.ndarray


class RunChannels(NamedTuple):
    """Arrays (channel, match), beside a run's RunQuantities."""

    intensity: np.ndarray  # 0 if the channel fails its q-value
    normalised: np.ndarray
    q_value: np.ndarray
    seconds: np.ndarray


class ChannelProteins(NamedTuple):
    """Arrays (channel or pair of `compared_channels`, group, experiment)."""

    intensity: np.ndarray
    lfq: np.ndarray | None
    ratio: np.ndarray  # NaN if missing
    ratio_count: np.ndarray


class ChannelQuantities(NamedTuple):
    proteins: ChannelProteins
    runs: Sequence[RunChannels]
    ions: Sequence[RunChannelIons]


@dataclass(frozen=True)
class Quantified:
    """Everything that is reported. Decoys that pass the thresholds are among it, flagged.

    The sequences lie beside Design.runs. They read a run from disk each time that it is asked for.
    """

    precursors: ReportedPrecursors
    peptides: PeptideGroups  # one row for each sequence, targets first
    groups: ProteinGroups  # those within the protein FDR
    proteins: ProteinQuantities
    runs: Sequence[RunQuantities]
    normalisation: np.ndarray  # float64 a run: the factor on its intensities, over all times
    ions: Sequence[RunIons]
    chosen: np.ndarray  # bool (precursor, ion): it counts towards the quantities, where usable
    channels: ChannelQuantities | None = None
    """Of a labelled search, in which all else holds the sums over the channels."""
