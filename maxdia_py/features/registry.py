"""How a feature is declared: a function of an Observation, named after its column."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from maxdia_py.features.observation import Observation

Formula = Callable[[Observation], np.ndarray]


@dataclass
class FeatureGroup:
    """Used as a decorator. A formula's docstring is its line in the manual."""

    formulas: dict[str, Formula] = field(default_factory=dict)

    def __call__(self, formula: Formula) -> Formula:
        self.formulas[formula.__name__] = formula
        return formula
