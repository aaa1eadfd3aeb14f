"""Which rows of one table belong to each row of another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from maxdia_py.library import ragged


@dataclass(frozen=True)
class Links:
    """Row i is linked to targets[offsets[i]:offsets[i + 1]]."""

    offsets: np.ndarray
    targets: np.ndarray

    @classmethod
    def of_counts(cls, counts: np.ndarray, targets: np.ndarray) -> Links:
        return cls(ragged.offsets_of(counts), targets)

    @classmethod
    def of_pairs(cls, rows: np.ndarray, targets: np.ndarray, row_count: int) -> Links:
        """Each row's distinct targets, rising."""
        span = int(targets.max(initial=0)) + 1
        pairs = np.sort(rows.astype(np.int64) * span + targets)
        pairs = pairs[np.diff(pairs, prepend=-1) > 0]
        return cls.of_counts(np.bincount(pairs // span, minlength=row_count), pairs % span)

    @classmethod
    def of_owners(cls, owner: np.ndarray, row_count: int) -> Links:
        """Each row's positions in `owner`."""
        return cls.of_pairs(owner, np.arange(len(owner)), row_count)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def rows(self) -> np.ndarray:
        """The row of each link."""
        return ragged.row_of_items(self.offsets)

    @property
    def first(self) -> np.ndarray:
        """The first target of each row; every row must have one."""
        return self.targets[self.offsets[:-1]]

    def take(self, rows: ragged.Rows) -> Links:
        offsets, positions = ragged.select(self.offsets, rows)
        return Links(offsets, self.targets[positions])

    def in_order(self) -> Links:
        """From each row to the numbers of its links."""
        return Links(self.offsets, np.arange(len(self.targets)))

    def where(self, keep: np.ndarray) -> Links:
        """The links for which `keep` holds."""
        return Links(ragged.offsets_of(keep)[self.offsets], self.targets[keep])

    def through(self, onward: Links) -> Links:
        """From each row to all that its targets are linked to."""
        reached = onward.take(self.targets)
        return Links.of_pairs(self.rows[reached.rows], reached.targets, len(self))

    def mapped(self, values: np.ndarray) -> Links:
        """From each row to the distinct values of its targets."""
        return Links.of_pairs(self.rows, values[self.targets], len(self))

    def reduce(self, how: np.ufunc, values: np.ndarray, dtype: type | None = None) -> np.ndarray:
        """`how` over the rows of `values` that each row links to; 0 where there are none."""
        reduced: np.ndarray = np.zeros((len(self), *values.shape[1:]), dtype or values.dtype)
        linked = self.counts > 0
        if linked.any():
            starts = self.offsets[:-1][linked]
            reduced[linked] = how.reduceat(values[self.targets], starts, dtype=reduced.dtype)
        return reduced

    def joined(self, labels: pa.Array | None = None) -> pa.Array:
        """Each row's targets, or their labels, with `;` between them."""
        items = pa.array(self.targets) if labels is None else labels.take(self.targets)
        return joined(self.offsets, items)


def joined(offsets: np.ndarray, items: pa.Array) -> pa.Array:
    """The items of each row as text, with `;` between them."""
    lists = pa.ListArray.from_arrays(offsets.astype(np.int32), items.cast(pa.string()))
    return pc.binary_join(lists, ";")
