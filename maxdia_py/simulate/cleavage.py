"""The peptides that a simulated protein falls into."""

from __future__ import annotations

import re

import numpy as np

from maxdia_py.simulate.options import SimulationOptions

_TRYPTIC = re.compile(r"[^KR]*[KR]")
_TRYPTIC_LENGTHS = range(7, 23)
_SHARE_TRUNCATED = 0.4
_HLA_LENGTHS = {8: 0.1, 9: 0.55, 10: 0.17, 11: 0.12, 12: 0.06}
_SECOND_ANCHORS, _LAST_ANCHORS = "LMPEVT", "LVIFYK"
_ANCHOR_ODDS = 8.0
_SHARE_NESTED = 0.15


def peptides_of(protein: str, options: SimulationOptions, rng: np.random.Generator) -> list[str]:
    if options.peptides == "hla":
        return _hla_ligands(protein, options.peptides_per_protein, rng)
    pieces = [piece for piece in _TRYPTIC.findall(protein) if len(piece) in _TRYPTIC_LENGTHS]
    if options.peptides == "semi_tryptic":
        return [form for piece in pieces for form in _with_truncated(piece, rng)]
    return pieces


def _with_truncated(piece: str, rng: np.random.Generator) -> list[str]:
    spare = len(piece) - _TRYPTIC_LENGTHS.start
    if not spare or rng.random() > _SHARE_TRUNCATED:
        return [piece]
    lost = min(int(rng.geometric(0.4)), spare)
    return [piece, piece[lost:] if rng.random() < 0.5 else piece[:-lost]]


def _hla_ligands(protein: str, count: int, rng: np.random.Generator) -> list[str]:
    """Mostly with anchors at the second and the last residue. Some come in two lengths."""
    ligands = []
    for length in rng.choice(list(_HLA_LENGTHS), count, p=list(_HLA_LENGTHS.values())).tolist():
        starts = range(1, len(protein) - length + 1)
        anchors = [
            (protein[at + 1] in _SECOND_ANCHORS) + (protein[at + length - 1] in _LAST_ANCHORS)
            for at in starts
        ]
        odds = _ANCHOR_ODDS ** np.array(anchors)
        start = rng.choice(starts, p=odds / odds.sum())
        ligands.append(protein[start : start + length])
        if length + 1 in _HLA_LENGTHS and rng.random() < _SHARE_NESTED:
            ligands.append(protein[start - 1 : start + length])
    return list(dict.fromkeys(ligands))
