"""The fewest protein groups that explain a list of peptides.

Peptides that occur in the same proteins cannot tell those apart, so they are handled together
as one "bundle": a tuple of protein identifiers with the number of its peptides.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple


class Group(NamedTuple):
    members: tuple[str, ...]  # by falling peptide count, then by name
    peptide_counts: tuple[int, ...]
    bundles: frozenset[int]  # those of the first member, which include all other members'

    @property
    def leaders(self) -> tuple[str, ...]:
        """The members that have all of the group's peptides."""
        return self.members[: self.peptide_counts.count(self.peptide_counts[0])]


def group_proteins(bundles: Sequence[tuple[str, ...]], sizes: Sequence[int]) -> list[Group]:
    """Groups by falling peptide count, each with a peptide that no other group has.

    A protein whose peptides all belong to a group's leading protein is a member of that group.
    A protein that only several groups explain together is left out.
    """
    bundles_of: dict[str, set[int]] = defaultdict(set)
    for bundle, proteins in enumerate(bundles):
        for protein in proteins:
            bundles_of[protein].add(bundle)
    counts = {protein: sum(sizes[b] for b in own) for protein, own in bundles_of.items()}

    def rank(protein: str) -> tuple[int, str]:
        return -counts[protein], protein

    leaders = sorted(_cover(bundles_of, sizes, counts), key=rank)
    groups, placed = [], set[str]()
    for leader in _without_redundant(leaders, bundles_of):
        own = bundles_of[leader]
        relatives = {protein for bundle in own for protein in bundles[bundle]} - placed
        members = sorted((p for p in relatives if bundles_of[p] <= own), key=rank)
        placed.update(members)
        groups.append(Group(tuple(members), tuple(counts[p] for p in members), frozenset(own)))
    return groups


def _cover(
    bundles_of: dict[str, set[int]], sizes: Sequence[int], counts: dict[str, int]
) -> list[str]:
    """Greedy set cover: take, again and again, the protein with most unexplained peptides."""
    queue = [(-count, -count, protein) for protein, count in counts.items()]
    heapq.heapify(queue)
    chosen, explained = [], set[int]()
    while queue:
        promised, total, protein = heapq.heappop(queue)
        gain = sum(sizes[bundle] for bundle in bundles_of[protein] - explained)
        if gain == -promised:
            chosen.append(protein)
            explained |= bundles_of[protein]
        elif gain:
            heapq.heappush(queue, (-gain, total, protein))
    return chosen


def _without_redundant(leaders: list[str], bundles_of: dict[str, set[int]]) -> list[str]:
    """Later choices of the cover can explain all of an earlier one. The smallest go first."""
    owners = Counter(bundle for leader in leaders for bundle in bundles_of[leader])
    needed = []
    for leader in reversed(leaders):
        if all(owners[bundle] > 1 for bundle in bundles_of[leader]):
            owners.subtract(bundles_of[leader])
        else:
            needed.append(leader)
    return needed[::-1]
