"""One run as its tables take it. A worker builds this without the library or the other runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.library import ragged
from maxdia_py.library.ions import ion_labels
from maxdia_py.matching.chromatograms import ISOTOPES
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.tables.annotation import Annotation
from maxdia_py.output.tables.columns import Columns, numbers
from maxdia_py.output.tables.precursor_totals import PrecursorTotals
from maxdia_py.quant.model import IonSignals, RunChannelIons, RunChannels, RunIons, RunQuantities
from maxdia_py.quant.signals import ion_signals
from maxdia_py.rescoring.identifications import Identifications
from maxdia_py.storage.sites import StoredSites


class Lookups(NamedTuple):
    """What the runs share. Columns in lower case are in no table as they stand."""

    precursors: Columns  # Annotation.columns, and more
    entries: Columns  # of the library: every place of elution of the reported precursors
    fragments: Columns  # those of the reported precursors that were integrated


def make_lookups(outcome: SearchOutcome, names: Annotation, totals: PrecursorTotals) -> Lookups:
    library, quantified, known = outcome.library, outcome.quantified, names.entries.fragments
    chosen, decoy = quantified.chosen, quantified.precursors.decoy
    offsets, items = integrated_fragments(names, chosen)
    ids = names.columns["Protein group IDs"]
    precursors = {
        # A target in no group gets a lone `;`: at an empty cell, pmultiqc drops the whole table.
        "Protein group IDs": pc.if_else(pc.and_not(pc.equal(ids, ""), decoy), ";", ids),
        "mz": pa.array(names.entries.mz),
        "decoy": pa.array(decoy),
        "mean calibrated rt": pa.array(totals.calibrated_rt),
        "first fragment": pa.array(offsets[:-1]),
        "fragments": pa.array(np.diff(offsets)),
        "chosen": pa.FixedSizeListArray.from_arrays(pa.array(chosen.ravel()), chosen.shape[1]),
    }
    reported = library.precursor[quantified.precursors.entry]
    entry = np.flatnonzero(np.isin(library.precursor, reported))
    entries = {
        name: pa.array(getattr(library, name)[entry]) for name in ("rt", "mobility", "mz", "charge")
    }
    fragments = {
        "label": ion_labels(known).take(items),
        "mz": pa.array(known.mz[items]),
        "mz as text": numbers(known.mz[items], 4).cast(pa.string()),
        "intensity": pa.array(known.intensity[items]),
    }
    return Lookups(names.columns | precursors, entries | {"entry": pa.array(entry)}, fragments)


def integrated_fragments(names: Annotation, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each precursor's offset in `Lookups.fragments`, and where those are in `names.entries`."""
    offsets = names.entries.fragments.offsets
    counts = np.minimum(np.diff(offsets), chosen.shape[1] - ISOTOPES)
    return ragged.offsets_of(counts), ragged.ranges(offsets[:-1], counts)


@dataclass(frozen=True)
class RunSource:
    """Small enough to send to a worker: the sequences hold this one run, and read it when asked."""

    name: str
    experiment: str
    fraction: int | None
    matches: Sequence[Identifications]
    quantities: Sequence[RunQuantities]
    ions: Sequence[RunIons]
    first_evidence_id: int
    first_msms_id: int
    has_fractions: bool  # any run of the search
    has_mobility: bool
    sites: StoredSites | None
    channels: Sequence[RunChannels]  # both are empty if the search is label-free
    channel_ions: Sequence[RunChannelIons]


def run_sources(outcome: SearchOutcome, totals: PrecursorTotals) -> list[RunSource]:
    runs, quantified = outcome.plan.design.runs, outcome.quantified
    has_fractions = any(run.fraction is not None for run in runs)
    first_ids, first_msms_ids = map(ragged.offsets_of, (totals.run_rows, totals.run_targets))
    return [
        RunSource(
            name=run.name,
            experiment=run.experiment,
            fraction=run.fraction,
            matches=outcome.matches[at : at + 1],
            quantities=quantified.runs[at : at + 1],
            ions=quantified.ions[at : at + 1],
            first_evidence_id=int(first_ids[at]),
            first_msms_id=int(first_msms_ids[at]),
            has_fractions=has_fractions,
            has_mobility=totals.has_mobility,
            sites=outcome.sites.runs[at] if outcome.sites else None,
            channels=quantified.channels.runs[at : at + 1] if quantified.channels else (),
            channel_ions=quantified.channels.ions[at : at + 1] if quantified.channels else (),
        )
        for at, run in enumerate(runs)
    ]


@dataclass(frozen=True)
class ReportedRun:
    """A match is a row of evidence.txt."""

    source: RunSource
    lookups: Lookups

    @cached_property
    def quantities(self) -> RunQuantities:
        return self.source.quantities[0]

    @cached_property
    def matches(self) -> Identifications:
        return Identifications(*(column[self.quantities.row] for column in self.source.matches[0]))

    @cached_property
    def identified(self) -> np.ndarray:
        """Whether each match is a target that passes the error rate in this run."""
        return ~self.quantities.transferred & ~self.of_matches("decoy")

    @property
    def evidence_ids(self) -> np.ndarray:
        return self.source.first_evidence_id + np.arange(len(self.quantities.row))

    @cached_property
    def ions(self) -> IonSignals:
        return self.as_rows(self.source.ions[0])

    def as_rows(self, ions: RunIons) -> IonSignals:
        chosen = self.lookups.precursors["chosen"]
        matrix = _values(chosen.flatten()).reshape(len(chosen), chosen.type.list_size)
        counts = _values(self.lookups.precursors["fragments"])
        return ion_signals(ions, counts, matrix)

    @cached_property
    def seen_fragments(self) -> IonSignals:
        """Those that have a signal, of the identified matches."""
        ions = self.ions
        seen = self.identified[ions.match] & (ions.rank >= 0) & (ions.intensity > 0)
        return IonSignals(*(column[seen] for column in ions))

    def pick(self, precursors: np.ndarray, *names: str) -> Columns:
        rows = pa.array(precursors)
        return {name: self.lookups.precursors[name].take(rows) for name in names}

    def of_matches(self, name: str) -> np.ndarray:
        """A column of the precursors, for each match."""
        return _values(self.lookups.precursors[name])[self.quantities.precursor]

    def of_entries(self, name: str) -> np.ndarray:
        """A column of the library's entries, for each match."""
        rows = np.searchsorted(_values(self.lookups.entries["entry"]), self.matches.entry)
        return _values(self.lookups.entries[name])[rows]

    def fragment_rows(self, ions: IonSignals) -> pa.Array:
        """Where these ions are in `Lookups.fragments`; null for the MS1 signal."""
        rows = self.of_matches("first fragment")[ions.match] + ions.rank
        return pa.array(rows, mask=ions.rank < 0)


def _values(column: pa.Array) -> np.ndarray:
    return column.to_numpy(zero_copy_only=False)
