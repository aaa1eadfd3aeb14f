"""The channels of a labelled experiment: the same peptides, heavier and in other amounts."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from maxdia_py.chemistry.labels import Rules, parse_labels
from maxdia_py.chemistry.modification import C_TERM, N_TERM
from maxdia_py.library import ragged
from maxdia_py.simulate.injection import Elution
from maxdia_py.simulate.options import SimulationOptions
from maxdia_py.simulate.sample import Sample

_LOG2_RATIOS = {0.0: 0.5, 1.0: 0.2, -1.0: 0.1, -3.0: 0.1, -np.inf: 0.1}


class Channel(NamedTuple):
    name: str
    sample: Sample
    log2_ratio: pd.Series  # by protein, to the light channel; -inf where it is absent
    deuteriums: np.ndarray  # a precursor

    def elution(self, light: Elution, options: SimulationOptions) -> Elution:
        ratio = 2 ** self.log2_ratio[self.sample.precursors["Protein"]].to_numpy()
        delay = options.seconds_per_deuterium * self.deuteriums
        return replace(light, amount=light.amount * ratio, seconds=light.seconds + delay)


def make_channels(
    sample: Sample, options: SimulationOptions, rng: np.random.Generator
) -> list[Channel]:
    """From the lightest. A label-free experiment has one, which is the sample as it is."""
    labels, proteins = parse_labels(options.labels), sample.proteins["Protein"]
    channels: list[Channel] = []
    for name, rules in zip(labels.names or ("",), labels.channels or ((),), strict=True):
        ratio = np.zeros(len(proteins))
        if channels:
            ratio = rng.choice(list(_LOG2_RATIOS), len(proteins), p=list(_LOG2_RATIOS.values()))
            ratio += np.log2(options.heavier_load) if options.heavier_load else -np.inf
        deuteriums = _running_sums(sample, rules, [_deuteriums(r.modification.name) for r in rules])
        ends = ragged.offsets_of(sample.precursors["Sequence"].str.len().to_numpy())
        labelled = _labelled(sample, rules, ends)
        channels.append(
            Channel(name, labelled, pd.Series(ratio, proteins), np.diff(deuteriums[ends]))
        )
    return channels


def _deuteriums(name: str) -> int:
    return 4 if name == "Lys4" else int(name.partition("2H(")[2].partition(")")[0] or 0)


def _running_sums(sample: Sample, rules: Rules, values: list[float]) -> np.ndarray:
    """Over the residues of all precursors, from 0: of a value for each rule's label."""
    sequences = sample.precursors["Sequence"]
    letters = np.frombuffer("".join(sequences).encode(), np.uint8)
    ends, added = ragged.offsets_of(sequences.str.len().to_numpy()), np.zeros(len(letters))
    places = {"": np.arange(len(letters)), N_TERM: ends[:-1], C_TERM: ends[1:] - 1}
    for rule, value in zip(rules, values, strict=True):
        at = places[rule.terminus]
        added[at] += value * (
            np.isin(letters[at], list(rule.residues.encode())) | (not rule.residues)
        )
    return np.append(0, added.cumsum())


def _labelled(sample: Sample, rules: Rules, ends: np.ndarray) -> Sample:
    sums = _running_sums(sample, rules, [rule.modification.mass for rule in rules])
    spectra, precursors, whole = sample.spectra, sample.precursors.copy(), np.diff(sums[ends])
    start = np.where(
        spectra.is_y, ends[spectra.precursor + 1] - spectra.ordinal, ends[spectra.precursor]
    )
    shift = (sums[start + spectra.ordinal] - sums[start]) / spectra.charge
    precursors["Mass"] += whole
    precursors["m/z"] += whole / precursors["Charge"]
    return Sample(sample.proteins, precursors, replace(spectra, mz=spectra.mz + shift))
