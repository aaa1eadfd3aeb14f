"""The names of fragment ions, such as y5, b3-H2O and y7(2+)."""

from __future__ import annotations

import math
import re
from functools import lru_cache

import numpy as np
import pyarrow as pa

from maxdia_py.chemistry.losses import loss_mass, loss_name
from maxdia_py.library import ragged
from maxdia_py.library.model import Fragments

UNNAMED = 0
"""The series of a peak that has no name yet, and is to be annotated by its mass."""
OTHER_ION = 1
"""The series of a peak that is named as something that is not searched."""

_ION = re.compile(r"([aby])(\d{1,2})(?!\d)(.*)", re.IGNORECASE)
_CHARGE = re.compile(r"\((\d)\+\)|\^(\d)\+?|\+(\d)(?![\dA-Za-z.])|(\++)$")
_NOT_MONOISOTOPIC_OR_A_GAIN = re.compile(r"\+|i$")


def ion_labels(fragments: Fragments) -> pa.Array:
    """MaxQuant's name for each fragment, beside `fragments.mz`."""
    kind = fragments.loss.astype(np.float32).view(np.uint32).astype(np.int64)
    for column in (fragments.series, fragments.ordinal, fragments.charge):
        kind = kind << 8 | column
    _, examples, numbers = np.unique(kind, return_index=True, return_inverse=True)
    return pa.array([_label(fragments, item) for item in examples], pa.string()).take(numbers)


def _label(fragments: Fragments, item: int) -> str:
    loss, charge = loss_name(float(fragments.loss[item])), fragments.charge[item]
    name = f"{chr(fragments.series[item])}{fragments.ordinal[item]}"
    return name + (loss and f"-{loss}") + (f"({charge}+)" if charge > 1 else "")


def named_peaks(
    offsets: np.ndarray, mz: np.ndarray, intensity: np.ndarray, names: pa.Array
) -> Fragments:
    """Peaks with the annotations that their names give, in any program's spelling."""
    numbers, distinct = ragged.encode(names)
    numbers = numbers.astype(np.intp)
    parsed = np.array([parse_ion(name) for name in distinct.to_pylist()]).reshape(-1, 4)
    series, ordinal, charge = (parsed[:, at].astype(np.uint8).take(numbers) for at in range(3))
    loss = parsed[:, 3].astype(np.float32).take(numbers)
    return Fragments(
        offsets, mz.astype(np.float32), intensity.astype(np.float32), series, ordinal, charge, loss
    )


@lru_cache(maxsize=1 << 14)
def parse_ion(name: str) -> tuple[int, int, int, float]:
    """Series, ordinal, charge and loss. The loss is NaN if the name does not give its formula."""
    name = name.strip("\"'[] ").split("/")[0]
    if not name:
        return UNNAMED, 0, 0, 0.0
    ion = _ION.fullmatch(re.split(r",(?=[a-z]|I)", name)[0].strip())
    if ion is None:
        return OTHER_ION, 0, 0, 0.0
    charge, rest = 1, ion[3]
    if found := _CHARGE.search(rest):
        charge = len(found[4]) if found[4] else int(found[1] or found[2] or found[3])
        rest = rest[: found.start()] + rest[found.end() :]
    if _NOT_MONOISOTOPIC_OR_A_GAIN.search(rest):
        return OTHER_ION, 0, 0, 0.0
    loss = math.nan if "*" in rest else loss_mass(rest.strip("- "))
    return ord(ion[1].lower()), int(ion[2]), charge, loss
