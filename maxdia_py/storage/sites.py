"""What localisation hands to the tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from maxdia_py.peptidoforms.sites.error_check import SiteCounts
from maxdia_py.peptidoforms.sites.movable import Movable
from maxdia_py.rescoring.localised import RunSites
from maxdia_py.storage.slots import Slot


@dataclass(frozen=True)
class StoredSites:
    slot: Slot
    names: Mapping[int, str]  # of the modifications that have sites, by their numbers

    def of_rows(self, rows: np.ndarray) -> RunSites:
        """Of these rising rows of the run's Identifications."""
        return self.slot.load().record(RunSites, "sites.").of_rows(rows)


@dataclass(frozen=True)
class SearchSites:
    movable: Movable
    runs: tuple[StoredSites, ...]
    counts: SiteCounts  # of all runs
