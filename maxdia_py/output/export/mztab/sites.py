"""Modifications with the probabilities of their sites."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from maxdia_py.library.model import Peptides
from maxdia_py.output.export.mztab.notation import modification_accession, parameter
from maxdia_py.output.tables.columns import texts
from maxdia_py.output.tables.site_probabilities import SUFFIX, parsed
from maxdia_py.peptidoforms.sites.movable import Movable


class SiteSpeller:
    """Such as `3[MS, MS:1001876, modification probability, 0.8]|4[..., 0.2]-UNIMOD:21`.

    The reported site comes first. Any other is an alternative to the reported one nearest to it.
    A peptide that has no isomer keeps its plain positions.
    """

    def __init__(self, peptides: Peptides, plain: pa.Array) -> None:
        movable, known = Movable.of(peptides), peptides.modifications
        self._plain, self._has_isomers = plain, movable.has_isomers(peptides)
        self._accessions = {
            known[number].name + SUFFIX: modification_accession(known[number])
            for number in movable.numbers
        }

    @property
    def columns(self) -> list[str]:
        """Of the evidence. Results of releases before 0.3.0 lack them."""
        return list(self._accessions)

    def spell(self, evidence: pa.Table) -> pa.Array:
        at = evidence["Precursor ID"].to_numpy()
        cells, rows = self._plain.take(at).to_pylist(), np.flatnonzero(self._has_isomers[at])
        present = [name for name in self._accessions if name in evidence.column_names]
        stated = [evidence[name].take(rows).to_pylist() for name in present]
        for row, *of_row in zip(rows.tolist(), *stated, strict=True):
            sites: dict[str, dict[int, float]] = {}
            for name, text in zip(present, of_row, strict=True):
                sites.setdefault(self._accessions[name], {}).update(parsed(text))
            cells[row] = _with_probabilities(cells[row], sites)
        return texts(cells)


def _with_probabilities(plain: str, sites: dict[str, dict[int, float]]) -> str:
    items = [item.partition("-")[::2] for item in plain.split(",")]
    spelt = []
    for position, accession in items:
        stated, own = sites.get(accession, {}), int(position) - 1
        if own in stated:
            named = [
                int(at) - 1 for at, other in items if other == accession and int(at) - 1 in stated
            ]
            others = [at for at in stated if at != own and _nearest(named, at) == own]
            position = "|".join(
                f"{at + 1}{parameter('MS:1001876', 'modification probability', f'{stated[at]:g}')}"
                for at in (own, *others)
            )
        spelt.append(f"{position}-{accession}")
    return ",".join(spelt)


def _nearest(places: list[int], to: int) -> int:
    return min(places, key=lambda place: abs(place - to))
