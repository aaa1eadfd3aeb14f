"""Fragment intensities: a network that corrects the prior at each bond."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from maxdia_py.library.prediction import bonds, prior
from maxdia_py.library.prediction.ions import KINDS, Ions
from maxdia_py.library.prediction.network import Network, Schedule, fit_network, network_shapes

_SCHEDULE = Schedule(epochs=10, batch=24, rate=0.02, penalty=2.0)
_COMPRESSION = 0.8
"""Intensities are learnt to this power, so that one interfering peak does not own a spectrum."""


@dataclass(frozen=True)
class SpectrumModel:
    network: Network
    states: tuple[bonds.State, ...]

    @property
    def losses(self) -> int:
        return self.network.last.shape[1] // KINDS

    def log_intensity(self, ions: Ions) -> np.ndarray:
        inputs = bonds.bond_inputs(ions.peptides, ions.precursor_charge, self.states)
        last = self.network.last[:, : ions.mz.shape[1]] / np.float32(_COMPRESSION)
        return prior.log_intensity(ions) + self.network._replace(last=last).outputs(inputs)


def spectrum_shapes(losses: int) -> list[tuple[int, ...]]:
    return network_shapes(bonds.TOKENS, bonds.NUMBERS, KINDS * losses)


def fit_spectrum_model(ions: Ions, observed: np.ndarray, losses: int) -> SpectrumModel:
    """Minimise the cross-entropy between observed and predicted shares of each spectrum.

    Shares leave the scale of a spectrum free, so the network spends nothing on it. Each spectrum
    must have an observed ion.
    """
    states = bonds.common_states(ions.peptides)
    inputs = bonds.bond_inputs(ions.peptides, ions.precursor_charge, states)
    start = np.where(ions.mz > 0, _COMPRESSION * prior.log_intensity(ions), -np.inf)
    wanted, columns = _shares(observed**_COMPRESSION, ions.offsets), ions.mz.shape[1]

    def slope_of(spectra: slice, outputs: np.ndarray) -> np.ndarray:
        rows, offsets = inputs.rows_of(spectra), ions.offsets[spectra.start : spectra.stop + 1]
        weight = np.exp(start[rows] + outputs[:, :columns].clip(-30, 30))
        slope = np.zeros_like(outputs)
        slope[:, :columns] = _shares(weight, offsets - offsets[0]) - wanted[rows]
        return slope

    return SpectrumModel(fit_network(inputs, spectrum_shapes(losses), slope_of, _SCHEDULE), states)


def _shares(weight: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    totals = np.add.reduceat(weight.ravel(), offsets[:-1] * weight.shape[1])
    return weight / np.repeat(totals, np.diff(offsets))[:, None]
