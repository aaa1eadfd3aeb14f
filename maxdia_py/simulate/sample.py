"""Random proteins, their precursors, and how much of each is in the two conditions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from maxdia_py.chemistry.masses import PROTON
from maxdia_py.simulate import molecules
from maxdia_py.simulate.cleavage import peptides_of
from maxdia_py.simulate.options import SimulationOptions
from maxdia_py.simulate.relatives import with_relatives

_ALPHABET = np.array(list("ACDEFGHIKLMNPQRSTVWY"))
_FREQUENCY = np.array([8, 1, 5, 7, 4, 7, 2, 5, 6, 10, 2, 4, 5, 4, 5, 8, 6, 7, 1, 3]) / 100
_RESIDUES_PER_PEPTIDE = 26
_LOG2_RATIOS = {0.0: 0.6, 1.0: 0.25, -2.0: 0.15}
_SHARE_MISSING_IN_B = 0.04
_SHARE_OXIDISED = 0.25
_FRAGMENTS_BEYOND_LIBRARY = 2


@dataclass(frozen=True)
class Sample:
    proteins: pd.DataFrame
    precursors: pd.DataFrame
    """Those of the library first, then the unknown ones."""
    spectra: molecules.Spectra


def make_sample(options: SimulationOptions, rng: np.random.Generator) -> Sample:
    proteins = _proteins(options, rng)
    peptides = _peptides(proteins, options, rng)
    if options.share_with_twin or options.share_variant or options.share_with_by_product:
        peptides = with_relatives(peptides, options, rng)
    precursors = _precursors(peptides, options, rng)
    spectra = molecules.fragment(
        precursors["form"].tolist(),
        precursors["Charge"].to_numpy(),
        options.library_fragments + _FRAGMENTS_BEYOND_LIBRARY,
        rng,
    )
    proteins["Present"] = proteins["Protein"].isin(precursors["Protein"][precursors["Present"]])
    return Sample(proteins, precursors, spectra)


def _proteins(options: SimulationOptions, rng: np.random.Generator) -> pd.DataFrame:
    count = options.proteins + options.unknown_proteins
    length = options.protein_length or _RESIDUES_PER_PEPTIDE * options.peptides_per_protein + 20
    residues = rng.choice(_ALPHABET, (count, length), p=_FREQUENCY)
    known = np.arange(count) < options.proteins
    return pd.DataFrame(
        {
            "Protein": [f"SIM{number + 1:04d}" for number in range(count)],
            "Sequence": ["M" + "".join(row) for row in residues],
            "known": known,
            "Present": ~known | (rng.random(count) < options.share_present**0.4),
            "Log2 ratio": rng.choice(list(_LOG2_RATIOS), count, p=list(_LOG2_RATIOS.values())),
            "Missing in B": rng.random(count) < _SHARE_MISSING_IN_B,
            "amount": rng.lognormal(np.log(200), 1.1, count),
        }
    )


def _peptides(
    proteins: pd.DataFrame, options: SimulationOptions, rng: np.random.Generator
) -> pd.DataFrame:
    digests = [peptides_of(sequence, options, rng) for sequence in proteins["Sequence"]]
    peptides = proteins.assign(Sequence=digests).explode("Sequence").dropna(subset="Sequence")
    peptides = peptides[~peptides["Sequence"].str.replace("I", "L").duplicated(keep=False)]
    peptides = peptides.groupby("Protein").head(options.peptides_per_protein)
    peptides = peptides.reset_index(drop=True)
    count = len(peptides)
    peptides["Present"] &= ~peptides["known"] | (rng.random(count) < options.share_present**0.6)
    peptides["amount"] *= rng.lognormal(0, 0.8, count)
    peptides["fraction"] = rng.uniform(0.5, options.fractions + 0.5, count)
    peptides["form"] = peptides["Sequence"]

    oxidised = peptides[peptides["form"].str.contains("M") & (rng.random(count) < _SHARE_OXIDISED)]
    oxidised = oxidised.assign(
        form=oxidised["form"].str.replace("M", molecules.OXIDISED_METHIONINE, n=1),
        amount=oxidised["amount"] * 0.3,
    )
    peptides = pd.concat([peptides, oxidised]).sort_index(kind="stable").reset_index(drop=True)
    forms = peptides["form"].tolist()
    return peptides.assign(
        Mass=molecules.neutral_mass(forms), retention=molecules.retention(forms, rng)
    )


def _charge_shares(forms: pd.Series, options: SimulationOptions) -> dict[int, np.ndarray]:
    if options.peptides == "hla":
        drive = (forms.str.len() / 10 + 0.7 * forms.str.count("[KRH]") + 0.5).to_numpy(float)
        weights = {charge: np.exp(-2 * (charge - drive) ** 2) for charge in (1, 2, 3)}
        return {charge: weight / sum(weights.values()) for charge, weight in weights.items()}
    drive = (forms.str.len() / 4 + 1.5 * forms.str.count("H") - 5).to_numpy(float)
    triple = 1 / (1 + np.exp(-drive))
    return {2: 1 - triple, 3: triple}


def _precursors(
    peptides: pd.DataFrame, options: SimulationOptions, rng: np.random.Generator
) -> pd.DataFrame:
    states = [
        peptides.assign(Charge=charge, amount=peptides["amount"] * share)[share > 0.3]
        for charge, share in _charge_shares(peptides["form"], options).items()
    ]
    precursors = pd.concat(states).sort_index(kind="stable")
    precursors["m/z"] = precursors["Mass"] / precursors["Charge"] + PROTON
    is_isolated = precursors["m/z"].between(*options.precursor_range)
    precursors = precursors[is_isolated].reset_index(drop=True)
    spelled = precursors["form"].str.replace(molecules.OXIDISED_METHIONINE, "M(Oxidation (M))")
    precursors["Modified sequence"] = "_" + spelled + "_"
    precursors["1/K0"] = molecules.mobility(
        precursors["form"].tolist(),
        precursors["Charge"].to_numpy(),
        precursors["m/z"].to_numpy(),
        rng,
    )
    return precursors
