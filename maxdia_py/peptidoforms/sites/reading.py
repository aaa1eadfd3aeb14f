"""The ions of all isomers at their spots, each with its modelled log likelihood ratio.

Isomers share most ions. A *cell* is a bond with one set of substances before it; it holds the b
and y ions of that bond. An isomer is a path through the cells, so each ion is read once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from maxdia_py.chemistry.isotopes import second_isotope
from maxdia_py.chemistry.masses import ISOTOPE_SPACING, PROTON, WATER
from maxdia_py.features.ion_kernels import Signals
from maxdia_py.library import ragged
from maxdia_py.library.fragments import take_fragments
from maxdia_py.library.model import Library
from maxdia_py.peptidoforms.sites.isomers import Isomers, list_isomers
from maxdia_py.peptidoforms.sites.movable import SAME_MASS_DA, Movable, Placed
from maxdia_py.peptidoforms.sites.spots import Run, Spots, has_relatives, spectrum_scale

LISTED, UNLISTED, LOSS = KINDS = range(3)
"""Of ions. A run's own matches say what the ratios of each kind are worth."""
OFFSETS = np.arange(-3.0, 4.0)
"""In sigmas from a spot: where a second isomer is looked for."""
CENTRE = len(OFFSETS) // 2
SHARES = (0.6, 0.15)
"""Heights of a second isomer against the spot's."""
UNLISTED_HEIGHT = 0.3
"""Of an ion that the library does not list, against the weakest that it does."""
LOST_SHARE = 0.3
"""Of a fragment with a labile modification, where the library does not say."""
LOSS_WORTH = 0.5
"""Until the run says otherwise. Without H3PO4, a fragment weighs as the bare one without water."""
ISOTOPE_SHARE = 0.5
"""A signal is no ion of its own if a lighter one's isotope accounts for this much of it."""


class Ions(NamedTuple):
    """Sorted by cell."""

    cell: np.ndarray
    is_y: np.ndarray
    charge: np.ndarray
    is_loss: np.ndarray
    is_listed: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray  # that the library suggests
    is_contested: np.ndarray  # some isomer lacks it

    @property
    def kind(self) -> np.ndarray:
        return np.where(self.is_loss, LOSS, np.where(self.is_listed, LISTED, UNLISTED))

    def take(self, rows: np.ndarray) -> Ions:
        return Ions(*(column[rows] for column in self))


class Reading(NamedTuple):
    placed: Placed  # a spot
    isomers: Isomers
    path: np.ndarray  # (isomer, bond): cells; beyond the last bond, a cell without ions
    can_lose: np.ndarray  # (isomer, bond, is_y): whether that fragment holds a labile site
    cell_spot: np.ndarray
    cell_mass: np.ndarray  # of the substances before it
    has_relatives: np.ndarray  # a spot, see `has_relatives`
    is_single: np.ndarray  # a spot: a second isomer could not be told from isotopes
    scale: np.ndarray  # a spot: the height of its top fragment, in detection floors
    ions: Ions
    ratio: np.ndarray  # an ion, at the spot
    second: np.ndarray  # rows of the ions that can show a second isomer
    second_ratio: np.ndarray  # (second, share, offset)
    second_height: np.ndarray  # (second, offset)
    twin_ratio: np.ndarray  # of the ions that all isomers share, had a substance changed sides


class _Cells(NamedTuple):
    spot: np.ndarray
    bond: np.ndarray  # the place before it
    added: np.ndarray  # the mass of the substances before it
    labile: np.ndarray  # (cell, is_y): how many of the spot's labile substance the fragment holds
    is_contested: np.ndarray


def read_isomers(
    run: Run,
    library: Library,
    movable: Movable,
    fits: np.ndarray,
    placed: Placed,
    spots: Spots,
    with_twins: bool = False,
) -> Reading:
    """`placed` has the entries of the spots. `fits` is as in `Movable`."""
    isomers = list_isomers(placed, fits)
    moving, loss = _moving_substance(movable, placed)
    path, cells = _cells(movable, placed, isomers, moving)
    ions = _list_ions(library, movable, placed, spots, cells, moving, loss)
    ions = ions.take(ions.is_contested | ions.is_listed | (with_twins & ~ions.is_loss))
    spot = cells.spot[ions.cell]
    second = np.flatnonzero(ions.is_contested & ~ions.is_loss)
    is_twinned = with_twins & ~ions.is_contested & ~ions.is_loss
    change = movable.mass[moving[spot]] * np.where(cells.labile[ions.cell, 1 * ions.is_y], -1, 1)
    twin_mz, charge = (ions.mz + change / ions.charge) * is_twinned, library.charge[spots.entry]
    precursors = _masses(movable, placed) / charge + PROTON, charge, movable.mass[moving]
    around, twins, relatives = _read(run, spots, precursors, spot, ions, twin_mz)
    here = Signals(*(column[:, CENTRE] for column in around))
    scale = _scale(placed, cells, ions, here)
    expected, reader = scale[spot] * ions.intensity, run.reader(spots.take(slice(1)))

    def ratios(signals: Signals, rows: np.ndarray, share: float = 1.0) -> np.ndarray:
        found = np.zeros((len(rows), signals.height.shape[1]), np.float32)
        for is_listed, of_kind in ((True, reader.listed_ratios), (False, reader.unlisted_ratios)):
            own = ions.is_listed[rows] == is_listed
            heights = np.repeat(share * expected[rows[own], None], found.shape[1], axis=1)
            found[own] = of_kind(Signals(*(column[rows[own]] for column in signals)), heights)
        return found

    ratio = ratios(Signals(*(column[:, None] for column in here)), np.arange(len(spot)))[:, 0]
    # A decoy residue loses as well, or it would have fewer ions to match by chance.
    is_labile = movable.losses()[1] | (fits & ~movable.fits)
    is_labile = is_labile[moving[isomers.peptide, None], placed.letters[isomers.peptide]]
    before = (is_labile & (isomers.carried == moving[isomers.peptide, None])).cumsum(axis=1)
    return Reading(
        placed=placed,
        isomers=isomers,
        path=path,
        can_lose=np.stack([before > 0, before < before[:, -1:]], axis=2),
        cell_spot=cells.spot,
        cell_mass=cells.added,
        has_relatives=relatives,
        is_single=movable.is_like_isotope[moving],
        scale=scale,
        ions=ions,
        ratio=ratio * np.where(ions.is_loss, np.float32(LOSS_WORTH), np.float32(1)),
        second=second,
        second_ratio=np.stack([ratios(around, second, share) for share in SHARES], axis=1),
        second_height=around.height[second],
        twin_ratio=ratios(twins, np.flatnonzero(is_twinned))[:, 0],
    )


def _masses(movable: Movable, placed: Placed) -> np.ndarray:
    return placed.ladder[:, -1] + movable.mass[placed.carried.clip(0)].sum(axis=1) + WATER


def _moving_substance(movable: Movable, placed: Placed) -> tuple[np.ndarray, np.ndarray]:
    """Of each peptide the substance with most places left, a labile one first, and its loss."""
    loss, room = movable.losses()[0], [np.zeros(len(placed.letters))]
    for substance in movable.substances:
        is_own = placed.carried == substance
        free = (movable.fits[substance][placed.letters] & ~is_own).sum(axis=1)
        room.append(is_own.any(axis=1) * (1 + free * (1 + 100 * (loss[substance] > 0))))
    moving = np.argmax(room, axis=0)
    return moving, loss[moving]


def _cells(
    movable: Movable, placed: Placed, isomers: Isomers, moving: np.ndarray
) -> tuple[np.ndarray, _Cells]:
    (count, width), peptide = placed.letters.shape, isomers.peptide
    # The substances before a bond are numbered with one digit for each.
    copies = [(placed.carried == substance).sum(axis=1) + 1 for substance in movable.substances]
    digit = np.cumprod([np.ones(count, np.int64), *copies], axis=0)
    carried, states = isomers.carried.clip(0), digit[-1].max()
    state = (digit[carried - 1, peptide[:, None]] * (carried > 0)).cumsum(axis=1)
    bond = np.minimum(np.arange(width), placed.length[peptide, None] - 1)
    keys = (peptide[:, None] * width + bond) * states + state
    is_used = np.zeros(count * width * states, bool)
    is_used[keys] = True
    path, at = (np.cumsum(is_used, dtype=np.int32) - 1)[keys], np.flatnonzero(is_used) // states
    added, labile = np.zeros(len(at)), np.zeros((len(at), 2), np.int8)
    before = (carried == moving[peptide, None]).cumsum(axis=1, dtype=np.int8)
    added[path] = movable.mass[carried].cumsum(axis=1)
    labile[path, 0], labile[path, 1] = before, before[:, -1:] - before
    return path, _Cells(at // width, at % width, added, labile, np.bincount(at)[at] > 1)


def _list_ions(
    library: Library,
    movable: Movable,
    placed: Placed,
    spots: Spots,
    cells: _Cells,
    moving: np.ndarray,
    loss: np.ndarray,
) -> Ions:
    """An isomer is taken to break like the entry, so that its spectrum favours none of them."""
    spot, bond = cells.spot, cells.bond
    listed, weakest = _listed_intensities(library, placed, spots, loss)
    intact, lost = listed[:, spot, bond]  # (cell, is_y, charge - 1)
    holds = (cells.labile > 0)[:, :, None] & (loss[spot] > 0)[:, None, None]
    # Where the entry's own fragment cannot lose, or the library has no losses, it says nothing.
    before = (placed.carried == moving[:, None]).cumsum(axis=1)
    held = np.stack([before > 0, before < before[:, -1:]], axis=2)[spot, bond]
    is_told = (held & listed[1].any(axis=(1, 2, 3))[spot, None])[:, :, None]
    whole, faint = intact + lost, UNLISTED_HEIGHT * weakest[spot, None, None]
    intact = np.where(holds, np.where(is_told, intact, (1 - LOST_SHARE) * whole), whole)
    guessed = np.where(is_told, faint, LOST_SHARE * np.where(whole > 0, whole, faint))
    intensity = np.stack(
        [np.where(intact > 0, intact, faint), np.where(lost > 0, lost, guessed)], 3
    )
    is_listed = np.stack([intact > 0, lost > 0], axis=3)
    is_single = np.array([True, False])
    is_formed = is_single | (whole > 0) | (library.charge[spots.entry] > 2)[spot, None, None]
    is_formed &= (bond < placed.length[spot] - 1)[:, None, None]
    can_lose = is_formed & holds & (is_single | (whole > 0))
    cell, is_y, step, is_loss = at = np.nonzero(np.stack([is_formed, can_lose], axis=3))
    prefix = placed.ladder[spot, bond] + cells.added
    mass = _masses(movable, placed)
    fragment = np.where(is_y, mass[spot[cell]] - prefix[cell], prefix[cell])
    return Ions(
        cell=cell,
        is_y=is_y > 0,
        charge=step + 1,
        is_loss=is_loss > 0,
        is_listed=is_listed[at],
        mz=(fragment - is_loss * loss[spot[cell]]) / (step + 1) + PROTON,
        intensity=intensity[at].astype(np.float32),
        is_contested=cells.is_contested[cell],
    )


def _listed_intensities(
    library: Library, placed: Placed, spots: Spots, loss: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(is_loss, spot, bond, is_y, charge - 1), and the weakest fragment of each entry."""
    fragments = take_fragments(library.fragments, spots.entry)
    spot, is_y = ragged.row_of_items(fragments.offsets), fragments.series == ord("y")
    length = placed.length[spot]
    bond = np.where(is_y, length - fragments.ordinal, fragments.ordinal.astype(int)) - 1
    is_loss = fragments.loss > 0
    counts = (is_y | (fragments.series == ord("b"))) & (fragments.charge <= 2)
    counts &= (fragments.ordinal < length) & (
        ~is_loss | (np.abs(fragments.loss - loss[spot]) < SAME_MASS_DA)
    )
    listed = np.zeros((2, *placed.letters.shape, 2, 2), np.float32)
    at = 1 * is_loss, spot, bond, 1 * is_y, fragments.charge.clip(1) - 1
    listed[tuple(index[counts] for index in at)] = fragments.intensity[counts]
    return listed, fragments.intensity[fragments.offsets[1:] - 1]


def _read(
    run: Run,
    spots: Spots,
    precursors: tuple[np.ndarray, ...],
    spot: np.ndarray,
    ions: Ions,
    twin_mz: np.ndarray,
) -> tuple[Signals, Signals, np.ndarray]:
    """The ions at each of OFFSETS, their twins at the spot, and what `has_relatives` says."""
    shifted = spots.take(np.repeat(np.arange(len(spots.lane)), len(OFFSETS)))
    offsets = np.resize(OFFSETS * run.limits.peak_sigma, len(shifted.lane))
    reader = run.reader(shifted._replace(seconds=shifted.seconds + offsets))
    relatives = has_relatives(reader, np.arange(CENTRE, len(offsets), len(OFFSETS)), *precursors)
    first, aside = spot * len(OFFSETS), np.flatnonzero(OFFSETS)
    found = reader.fragments(first + CENTRE, np.c_[ions.mz, twin_mz])
    around = Signals(*(np.repeat(column[:, :1], len(OFFSETS), axis=1) for column in found))
    twins = Signals(*(column[:, 1:] for column in found))

    # Only an ion with a signal near the spot can look any different beside it.
    seen = np.flatnonzero((found.height[:, 0] > 0) & ions.is_contested)
    again = seen[~ions.is_loss[seen]]
    places = (first[again, None] + aside).ravel()
    found = reader.fragments(places, np.repeat(ions.mz[again], len(aside))[:, None])
    for whole, column in zip(around, found, strict=True):
        whole[again[:, None], aside] = column.reshape(-1, len(aside))

    mz, charge, highest = ions.mz[seen], ions.charge[seen], around.height[seen].argmax(axis=1)
    lighter = reader.fragments(first[seen] + highest, (mz - ISOTOPE_SPACING / charge)[:, None])
    isotope = lighter.height[:, 0] * second_isotope(mz * charge)
    around.fit[seen[isotope > ISOTOPE_SHARE * around.height[seen, highest]]] = 0
    return around, twins, relatives


def _scale(placed: Placed, cells: _Cells, ions: Ions, here: Signals) -> np.ndarray:
    """From the listed ions, each at whichever isomer's m/z it is highest."""
    rows = np.flatnonzero(ions.is_listed)
    own = ions.take(rows)
    column = ((cells.bond[own.cell] * 2 + own.is_y) * 2 + own.charge - 1) * 2 + own.is_loss
    height, library = np.zeros((2, len(placed.letters), 8 * placed.letters.shape[1]), np.float32)
    np.maximum.at(height, (cells.spot[own.cell], column), here.height[rows])
    np.maximum.at(library, (cells.spot[own.cell], column), own.intensity)
    return spectrum_scale(height, library)
