"""Modifications that a library's sequences do not spell out, worked out from its masses."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from maxdia_py.chemistry.common_modifications import COMMON, ISOTOPE_LABELS, OFTEN_FIXED
from maxdia_py.chemistry.modification import C_TERM, N_TERM, Modification, ModificationRule
from maxdia_py.chemistry.modification_names import modification_of_mass
from maxdia_py.library import ragged
from maxdia_py.library.fragments import (
    exact_fragment_mz,
    fragment_spans,
    keep_fragments,
    take_fragments,
)
from maxdia_py.library.ions import OTHER_ION
from maxdia_py.library.model import Fragments, Peptides
from maxdia_py.library.peptides import add_modification, take_peptides

Rules = tuple[ModificationRule, ...]

_SAMPLE_SPECTRA = 2000
_FRAGMENT_TOLERANCE = 0.03
_MASS_PRECISION = 0.005
_LEAST_UNUSUAL_SHIFT = 1.5  # a smaller one is more likely the wrong isotope peak
_LEAST_UNUSUAL_SUPPORT = 5
_LEAST_UNUSUAL_SHARE = 0.2
_LEAST_EXPLAINED_SHARE = 0.2
_SETTLING_SHARE = 0.9
_CLEAR_GAIN = 1.2
_RESIDUES = "CKMRSTYDENQHWFPAGVLI"


@dataclass(frozen=True)
class _Stretches:
    """Stretches residues[first:last] of peptides, with the mass that each one is too light by."""

    peptides: Peptides
    first: np.ndarray
    last: np.ndarray
    missing: np.ndarray
    tolerance: np.ndarray

    def sites(self, rule: ModificationRule) -> np.ndarray:
        """How many sites for this rule each stretch has."""
        running = ragged.offsets_of(free_sites(self.peptides, rule))
        return running[self.last] - running[self.first]


def free_sites(peptides: Peptides, rule: ModificationRule) -> np.ndarray:
    """The residues that could take this modification, on themselves or on their terminus."""
    allowed = np.zeros(256, bool)
    allowed[list(rule.residues.encode()) or slice(None)] = True
    fits = allowed.take(peptides.residues)
    if not rule.terminus:
        return fits if rule in ISOTOPE_LABELS else fits & (peptides.residue_mods == 0)
    is_end = np.zeros(len(fits), bool)
    ends, slots = _termini(peptides, rule.terminus)
    is_end[ends[slots == 0]] = True
    return fits & is_end


def _termini(peptides: Peptides, terminus: str) -> tuple[np.ndarray, np.ndarray]:
    if terminus == N_TERM:
        return peptides.offsets[:-1], peptides.nterm_mod
    return peptides.offsets[1:] - 1, peptides.cterm_mod


def with_rules(peptides: Peptides, rules: Rules, rows: np.ndarray) -> Peptides:
    """With these modifications on every free site of the peptides in the mask `rows`."""
    if not rules:
        return peptides
    peptides = replace(
        peptides,
        residue_mods=peptides.residue_mods.copy(),
        nterm_mod=peptides.nterm_mod.copy(),
        cterm_mod=peptides.cterm_mod.copy(),
    )
    modifications = list(peptides.modifications)
    for rule in sorted(rules, key=lambda rule: rule in ISOTOPE_LABELS):
        sites = free_sites(peptides, rule) & np.repeat(rows, np.diff(peptides.offsets))
        slots = peptides.residue_mods
        if rule.terminus:
            ends, slots = _termini(peptides, rule.terminus)
            sites = sites[ends]
        add_modification(slots, np.flatnonzero(sites), rule.modification, modifications)
    return replace(peptides, modifications=tuple(modifications))


def rules_from_precursors(
    peptides: Peptides,
    rows: np.ndarray,
    missing: np.ndarray,
    tolerance: np.ndarray,
    peaks: Fragments | None = None,
) -> Rules:
    """The fixed modifications that make up the `missing` mass of most of these rows.

    Masses alone may fit at the wrong site. Where the named `peaks` disagree, they have a say.
    """
    rows = _sample(rows)
    sample = take_peptides(peptides, rows)
    ends = sample.offsets
    whole = _Stretches(sample, ends[:-1], ends[1:], missing[rows], tolerance[rows])
    rules = _without_coincidences(whole, _explain(whole))
    if peaks is None or len(rows) == 0:
        return rules
    ions = _named_ions(sample, take_fragments(peaks, rows))
    columns = ("first", "last", "missing", "tolerance")
    both = _Stretches(sample, *(np.append(getattr(whole, c), getattr(ions, c)) for c in columns))
    if _fits(both, rules).mean() >= _SETTLING_SHARE:
        return rules
    rival = _without_coincidences(whole, _explain(both, usual_first=False))
    is_better = _fits(both, rival).sum() > _fits(both, rules).sum() * _CLEAR_GAIN
    return rival if is_better else rules


def rules_from_fragments(peptides: Peptides, rows: np.ndarray, peaks: Fragments) -> Rules:
    """The fixed modifications and labels that make most named peaks of these rows fit."""
    rows = _sample(rows)
    return _explain(_named_ions(take_peptides(peptides, rows), take_fragments(peaks, rows)))


def _named_ions(peptides: Peptides, peaks: Fragments) -> _Stretches:
    is_plain = (peaks.series > OTHER_ION) & (peaks.loss == 0) & np.isfinite(peaks.mz)
    peaks = keep_fragments(peaks, is_plain)
    missing = (peaks.mz - exact_fragment_mz(peptides, peaks)) * peaks.charge
    tolerance = np.full(len(missing), _FRAGMENT_TOLERANCE)
    return _Stretches(peptides, *fragment_spans(peptides, peaks), missing, tolerance)


def _without_coincidences(stretches: _Stretches, rules: Rules) -> Rules:
    """Among many misfits a few fit any rule, as eight 15N atoms weigh about as much as Lys8."""
    fits = _fits(stretches, rules)
    carriers = [stretches.sites(rule) > 0 for rule in rules]
    return tuple(
        rule
        for rule, has_site in zip(rules, carriers, strict=True)
        if fits[has_site].sum() >= _LEAST_EXPLAINED_SHARE * has_site.sum()
    )


def _fits(stretches: _Stretches, rules: Rules) -> np.ndarray:
    return np.abs(_left_over(stretches, rules)) <= stretches.tolerance


def _sample(mask: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(mask)
    return rows[:: max(1, len(rows) // _SAMPLE_SPECTRA)]


def _explain(stretches: _Stretches, usual_first: bool = True) -> Rules:
    """Adds rules one by one while they make more stretches fit."""
    rules: Rules = ()
    while not (np.abs(stretches.missing) <= stretches.tolerance).all():
        taken = {(rule.residues, rule.terminus) for rule in rules}
        least = max(_LEAST_UNUSUAL_SUPPORT, _LEAST_UNUSUAL_SHARE * _misfits(stretches).sum())
        best = _best(stretches, _usual_candidates(), taken, 1)
        if not (best and usual_first):
            least = max(
                least, (_fits(stretches, best).sum() - _fits(stretches, ()).sum()) * _CLEAR_GAIN
            )
            best = _best(stretches, _unusual_candidates(stretches, least), taken, least) or best
        if not best:
            break
        rules += best
        stretches = replace(stretches, missing=_left_over(stretches, best))
    return rules


def _misfits(stretches: _Stretches) -> np.ndarray:
    return np.abs(stretches.missing) > stretches.tolerance


def _left_over(stretches: _Stretches, rules: Rules) -> np.ndarray:
    return stretches.missing - sum(stretches.sites(r) * r.modification.mass for r in rules)


def _best(
    stretches: _Stretches, candidates: Iterator[Rules], taken: set[tuple[str, str]], least: float
) -> Rules:
    fitting = (~_misfits(stretches)).sum()
    best: Rules = ()
    best_merit = (least, -math.inf)
    for rules in candidates:
        if taken.isdisjoint((rule.residues, rule.terminus) for rule in rules):
            error = np.abs(_left_over(stretches, rules))
            fits = error <= stretches.tolerance
            merit = (fits.sum() - fitting, -error[fits].sum())
            if merit > best_merit:
                best, best_merit = rules, merit
    return best


def _usual_candidates() -> Iterator[Rules]:
    yield from ((rule,) for rule in OFTEN_FIXED)
    # An amine label sits on the N terminus and on lysine, and often neither explains a mass alone.
    for first, second in zip(OFTEN_FIXED, OFTEN_FIXED[1:], strict=False):
        if first.terminus == N_TERM:
            yield first, second


def _unusual_candidates(stretches: _Stretches, least: float) -> Iterator[Rules]:
    """For each site, the shift that most of the misfits with such a site have in common."""
    for residue, terminus in [(letter, "") for letter in _RESIDUES] + [("", N_TERM), ("", C_TERM)]:
        sites = stretches.sites(ModificationRule(Modification("", 0.0), residue, terminus))
        chosen = _misfits(stretches) & (sites > 0) & (stretches.missing > _LEAST_UNUSUAL_SHIFT)
        shifts = np.sort(stretches.missing[chosen] / sites[chosen])
        alike = np.searchsorted(shifts, shifts + _FRAGMENT_TOLERANCE) - np.arange(len(shifts))
        if alike.max(initial=0) >= least:
            shift = float(shifts[alike.argmax() + alike.max() // 2])
            if found := modification_of_mass(shift, _MASS_PRECISION, residue or "A", terminus):
                yield (ModificationRule(found, residue, terminus),)


def count_modifications(peptides: Peptides, numbers: Sequence[int]) -> np.ndarray:
    """How many of these modifications each peptide has."""
    if not numbers:
        return np.zeros(len(peptides), np.int64)
    chosen = np.isin(np.arange(len(peptides.modifications)), numbers)
    side_chains = ragged.row_sums(peptides.offsets, chosen[peptides.residue_mods])
    return side_chains + chosen[peptides.nterm_mod] + chosen[peptides.cterm_mod]


def unknown_modifications(peptides: Peptides) -> list[int]:
    return [n for n, found in enumerate(peptides.modifications) if math.isnan(found.mass)]


def with_weighed_unknowns(peptides: Peptides, missing: np.ndarray) -> Peptides:
    """Unknown modifications get the mass that peptides with no other unknown one are missing."""
    unknown = unknown_modifications(peptides)
    total = count_modifications(peptides, unknown)
    rows = np.flatnonzero((total > 0) & np.isfinite(missing))
    carriers = take_peptides(peptides, rows)
    modifications = list(peptides.modifications)
    for number in unknown:
        alone = np.flatnonzero(count_modifications(carriers, [number]) == total[rows])
        mass = float(np.median((missing[rows] / total[rows])[alone])) if len(alone) else 0.0
        if abs(mass) > 0.5:
            modifications[number] = _weighed(take_peptides(carriers, alone[:1]), number, mass)
    return replace(peptides, modifications=tuple(modifications))


def _weighed(carrier: Peptides, number: int, mass: float) -> Modification:
    """The common modification of this mass at this site, or else the library's own name for it."""
    termini = {N_TERM: carrier.nterm_mod[0], C_TERM: carrier.cterm_mod[0]}
    terminus = next((end for end, found in termini.items() if found == number), "")
    position = {N_TERM: 0, C_TERM: -1}.get(terminus, int(np.argmax(carrier.residue_mods == number)))
    for rule in COMMON:
        fits = rule.fits(chr(carrier.residues[position]), terminus)
        if fits and abs(rule.modification.mass - mass) <= _MASS_PRECISION:
            return rule.modification
    return replace(carrier.modifications[number], mass=round(mass, 5))
