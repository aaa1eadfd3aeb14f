"""Near-identical peptides: twins in the library alone, and forms in the sample alone."""

from __future__ import annotations

import numpy as np
import pandas as pd

from maxdia_py.simulate import molecules
from maxdia_py.simulate.options import SimulationOptions

_ACIDS = {"N": "D", "Q": "E"}
_SIMILAR = dict(zip("AGSTVLIDEFYPH", "SATSLVVEDYFAN", strict=True))
_BY_PRODUCT_AMOUNT = 0.2


def with_relatives(
    peptides: pd.DataFrame, options: SimulationOptions, rng: np.random.Generator
) -> pd.DataFrame:
    """The library's peptides first, and then the unknown ones."""
    plain = peptides[peptides["known"] & (peptides["form"] == peptides["Sequence"])]

    def changed(share: float, change: str, shift: float) -> pd.DataFrame:
        chosen = plain[rng.random(len(plain)) < share]
        forms = [_CHANGES[change](form, rng) for form in chosen["form"]]
        retention = chosen["retention"] + rng.normal(0, shift, len(chosen))
        return chosen.assign(Sequence=forms, form=forms, retention=retention.clip(0, 100))

    twins = changed(options.share_with_twin, "one place", 0).assign(Present=False)
    variants = changed(options.share_variant, "one place", 1.0).assign(known=False)
    variants = variants[~variants["form"].isin([*peptides["form"], *twins["form"]])]
    peptides = peptides.assign(Present=peptides["Present"] & ~peptides.index.isin(variants.index))
    by_products = pd.concat(
        changed(options.share_with_by_product, *kind) for kind in (("shorter", 0), ("longer", 3.0))
    )
    by_products = by_products.assign(known=False, amount=by_products["amount"] * _BY_PRODUCT_AMOUNT)
    together = pd.concat([peptides, twins, variants, by_products], ignore_index=True)
    together = together[~together["form"].str.replace("I", "L").duplicated()]
    together = together.sort_values("known", ascending=False, kind="stable", ignore_index=True)
    return together.assign(Mass=molecules.neutral_mass(together["form"].tolist()))


def _in_one_place(form: str, rng: np.random.Generator) -> str:
    """An amide as its acid, a residue as a similar one, or two neighbours exchanged."""
    at = int(rng.integers(1, len(form) - 2))
    other = _ACIDS.get(form[at]) or (_SIMILAR.get(form[at]) if rng.random() < 0.6 else None)
    if other is None:
        return form[:at] + form[at + 1] + form[at] + form[at + 2 :]
    return form[:at] + other + form[at + 1 :]


_CHANGES = {
    "one place": _in_one_place,
    "shorter": lambda form, rng: form[rng.integers(1, 3) :],
    "longer": lambda form, rng: str(rng.choice(list("GASV"))) + form,
}
