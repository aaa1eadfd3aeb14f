"""Which precursors of a digest tend to be seen, given that their protein is in the sample.

Only what a decoy shares with its target is used: composition, terminal residues, charge and time.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.library import ragged
from maxdia_py.library.hashes import scramble
from maxdia_py.library.model import Library, Peptides
from maxdia_py.library.peptides import missed_cleavages, take_peptides
from maxdia_py.library.prediction import residues
from maxdia_py.parallel import chunks, thread_map

_ENTRIES_AT_ONCE = 20_000
_ODDS_OF_A_FLAW = 0.3
_MOST_FLAWS = 3
_MOST_EXAMPLES = 200_000
_PROPERTIES_OF_ENDS = (residues.HYDROPHOBICITY, residues.BASICITY, residues.IS_ACIDIC)
_TREES = 40
_PARAMETERS = {
    "objective": "binary:logistic",
    "nthread": 1,
    "max_bin": 32,
    "max_depth": 4,
    "eta": 0.4,
    "lambda": 10.0,
    "min_child_weight": 5,
    "max_delta_step": 2,
}


def likely_sample(entries: Library, size: int, threads: int) -> np.ndarray:
    """The rising rows of a sample in which the precursors that are usually seen are commoner.

    A larger sample holds each smaller one.
    """
    if len(entries) <= size:
        return np.arange(len(entries))

    def priorities(rows: slice) -> np.ndarray:
        peptides, charge = take_peptides(entries.peptides, rows), entries.charge[rows]
        basic = residues.peptide_sums(peptides, residues.IS_BASIC[peptides.residues])
        usual_charge = 1 + basic + (np.diff(peptides.offsets) > 20)
        flaws = missed_cleavages(peptides) + _variable_modifications(peptides)
        flaws = flaws + (charge != usual_charge.clip(lowest, highest))
        draw = scramble(np.arange(rows.start, rows.stop)) / 2.0**64
        return draw / _ODDS_OF_A_FLAW ** np.minimum(flaws, _MOST_FLAWS)

    lowest, highest = entries.charge.min(), entries.charge.max()
    priority = np.concatenate(
        thread_map(priorities, chunks(len(entries), _ENTRIES_AT_ONCE), threads)
    )
    return np.flatnonzero(priority <= np.partition(priority, size - 1)[size - 1])


def learn_observability(
    entries: Library, seen: np.ndarray, protein_odds: np.ndarray, threads: int
) -> np.ndarray:
    """For each entry, the factor by which its own traits change its `protein_odds` of being seen.

    `seen` is the probability that it was. Entries are learnt from in proportion to those odds, so
    what sets the sample's proteins apart from the rest of the database is not learnt.
    """
    import xgboost

    share = np.minimum(protein_odds / np.average(protein_odds, weights=protein_odds), 1)
    share *= min(_MOST_EXAMPLES / share.sum(), 1)
    rows = np.flatnonzero(scramble(np.arange(len(share))) / 2.0**64 < share)
    parts = [rows[part] for part in chunks(len(rows), _ENTRIES_AT_ONCE)]
    table = xgboost.QuantileDMatrix(
        np.concatenate(thread_map(lambda part: _traits(entries, part), parts, threads)),
        seen[rows],
        base_margin=np.log(protein_odds[rows]),
        max_bin=32,
        nthread=1,
    )
    trees = xgboost.train(_PARAMETERS, table, _TREES)

    def factors(rows: slice) -> np.ndarray:
        traits = _traits(entries, rows)
        start = np.zeros(len(traits), np.float32)
        return np.exp(trees.inplace_predict(traits, predict_type="margin", base_margin=start))

    return np.concatenate(thread_map(factors, chunks(len(entries), _ENTRIES_AT_ONCE), threads))


def _variable_modifications(peptides: Peptides) -> np.ndarray:
    is_variable = np.array([not found.fixed for found in peptides.modifications], np.int16)
    is_variable[0] = 0
    on_side_chains = residues.peptide_sums(peptides, is_variable.take(peptides.residue_mods))
    return on_side_chains + is_variable[peptides.nterm_mod] + is_variable[peptides.cterm_mod]


def _traits(entries: Library, rows: ragged.Rows) -> np.ndarray:
    """float32 (entry, trait)."""
    peptides, charge = take_peptides(entries.peptides, rows), entries.charge[rows]
    letters, counts = peptides.residues, residues.composition(peptides)
    first, last = letters[peptides.offsets[:-1]], letters[peptides.offsets[1:] - 1]
    basic = residues.peptide_sums(peptides, residues.IS_BASIC.take(letters))
    columns = [
        charge,
        charge - basic,
        entries.mz[rows],
        entries.rt[rows],
        np.diff(peptides.offsets),
        missed_cleavages(peptides),
        _variable_modifications(peptides),
        residues.peptide_sums(peptides, residues.modification_mass(peptides)),
        *(table[end] for end in (first, last) for table in _PROPERTIES_OF_ENDS),
        *counts.T[1:],
    ]
    return np.ascontiguousarray(np.stack(columns, dtype=np.float32, casting="unsafe").T)
