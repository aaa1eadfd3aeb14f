"""Finding the spectra in a block of mzML, without the interpreter.

The spectra of one window differ only in name, length, time, mobility and arrays. A kernel notes
where those stand and hashes all else that the reader acts on, so that each layout is parsed once.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.runs.formats.mzml import terms as term
from maxdia_py.runs.scan import Malformed

# The columns of an outline. Each from SPECTRUM on is a pair: the start and the end of some text.
LAYOUT, ARRAYS, SPECTRUM, ID, LENGTH, TIME, MOBILITY, FIRST_ARRAY = 0, 1, 2, 4, 6, 8, 10, 12
MOST_ARRAYS = 4
_GOES_ON, _ENDED, _DAMAGED = 0, 1, 2


def _bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), np.uint8)


_OPEN, _CLOSE, _SLASH, _COLON, _SPACE, _EQUALS, _ZERO = b"<>/: =0"
_QUOTE, _APOSTROPHE = b"\"'"
_CV_PARAM, _USER_PARAM, _GROUP = map(_bytes, ("cvParam", "userParam", "referenceableParamGroupRef"))
_SPECTRUM, _SPECTRUM_LIST, _RUN = map(_bytes, ("spectrum", "spectrumList", "run"))
_BINARY, _ARRAY = map(_bytes, ("binary", "binaryDataArray"))
_ACCESSION, _VALUE, _NAME, _ID = map(_bytes, ("accession", "value", "name", "id"))
_LENGTH, _ENCODED_LENGTH = map(_bytes, ("defaultArrayLength", "encodedLength"))
_MS, _MOBILITY_LIMIT, _WINDOW_GROUP = map(_bytes, ("MS:", "ion mobility", term.WINDOW_GROUP))
_TIME_TERM, _MOBILITY_TERM = int(term.START_TIME[3:]), int(term.INVERSE_MOBILITY[3:])
_TERMS_READ = np.array(sorted(int(accession[3:]) for accession in term.accessions()))


def outline_spectra(block: bytes) -> tuple[np.ndarray, int, bool]:
    """A row for each whole spectrum, where the unread rest starts, and whether the list ended."""
    text = np.frombuffer(block, np.uint8)
    tags = np.append(np.flatnonzero(text == _OPEN), len(text))
    rows = np.empty((len(tags) // 2 + 1, FIRST_ARRAY + 2 * MOST_ARRAYS), np.int64)
    count, rest, state = _outline(text, tags, _TERMS_READ, rows)
    if state == _DAMAGED:
        raise Malformed(f"its XML is damaged: a spectrum lacks an end at {block[rest:][:60]!r}")
    return rows[:count], rest, state == _ENDED


@kernel
def _outline(
    text: np.ndarray, tags: np.ndarray, terms: np.ndarray, rows: np.ndarray
) -> tuple[int, int, int]:
    count, inside = 0, False
    for tag in range(len(tags) - 1):
        start, end = tags[tag], tags[tag + 1]
        closes = start + 1 < end and text[start + 1] == _SLASH
        name = after = start + 1 + closes
        while after < end and _SPACE < text[after] != _CLOSE and text[after] != _SLASH:
            after += 1
            if text[after - 1] == _COLON:
                name = after
        row = rows[count]
        if _is(text, name, after, _SPECTRUM):
            if closes != inside:
                return count, start, _DAMAGED
            if not closes:
                for column in range(len(row)):
                    row[column] = 0
                row[SPECTRUM] = start
                row[ID], row[ID + 1] = _attribute(text, after, end, _ID)
                row[LENGTH], row[LENGTH + 1] = _attribute(text, after, end, _LENGTH)
            else:
                row[SPECTRUM + 1] = end
                count += 1
            inside = not closes
        elif inside:
            _note_tag(text, start, name, after, end, terms, row)
        elif closes and (_is(text, name, after, _SPECTRUM_LIST) or _is(text, name, after, _RUN)):
            return count, len(text), _ENDED
    return count, rows[count, SPECTRUM] if inside else len(text), _GOES_ON


@kernel
def _note_tag(
    text: np.ndarray,
    start: int,
    name: int,
    after: int,
    end: int,
    terms: np.ndarray,
    row: np.ndarray,
) -> None:
    """Hash the tag into the row's layout, but for the part gap:resume."""
    gap = resume = end
    if _is(text, name, after, _CV_PARAM):
        number = _term_number(text, after, end)
        if number == _TIME_TERM or number == _MOBILITY_TERM:
            gap, resume = _attribute(text, after, end, _VALUE)
            column = TIME if number == _TIME_TERM else MOBILITY
            row[column], row[column + 1] = gap, resume
        elif terms[np.searchsorted(terms[:-1], number)] != number:
            return
    elif _is(text, name, after, _BINARY):
        if text[start + 1] != _SLASH and after < end and text[after] == _CLOSE:
            gap = after + 1
            column = FIRST_ARRAY + 2 * min(row[ARRAYS], MOST_ARRAYS - 1)
            row[column], row[column + 1] = gap, end
            row[ARRAYS] += 1
    elif _is(text, name, after, _ARRAY):
        gap, resume = _attribute(text, after, end, _ENCODED_LENGTH)
    elif _is(text, name, after, _USER_PARAM):
        first, last = _attribute(text, after, end, _NAME)
        opening = min(first + len(_MOBILITY_LIMIT), last)
        if not (
            _is(text, first, opening, _MOBILITY_LIMIT) or _is(text, first, last, _WINDOW_GROUP)
        ):
            return
    elif not _is(text, name, after, _GROUP):
        gap = after
    row[LAYOUT] = _hash(text, resume, end, _hash(text, start, gap, row[LAYOUT]))


@kernel
def _is(text: np.ndarray, start: int, end: int, word: np.ndarray) -> bool:
    if end - start != len(word):
        return False
    for place in range(len(word)):
        if text[start + place] != word[place]:
            return False
    return True


@kernel
def _attribute(text: np.ndarray, at: int, end: int, name: np.ndarray) -> tuple[int, int]:
    """Start and end of the attribute's value; both are `end` if the tag lacks it."""
    while at < end:
        while at < end and text[at] <= _SPACE:
            at += 1
        key = at
        while at < end and _SPACE < text[at] != _EQUALS:
            at += 1
        is_wanted = _is(text, key, at, name)
        while at < end and text[at] != _QUOTE and text[at] != _APOSTROPHE:
            at += 1
        value = at = at + 1
        while at < end and text[at] != text[value - 1]:
            at += 1
        if is_wanted and at < end:
            return value, at
        at += 1
    return end, end


@kernel
def _term_number(text: np.ndarray, at: int, end: int) -> int:
    """The digits of a PSI-MS accession; 0 for any other."""
    first, last = _attribute(text, at, end, _ACCESSION)
    number = 0
    if _is(text, first, min(first + len(_MS), last), _MS):
        for place in range(first + len(_MS), last):
            number = 10 * number + text[place] - _ZERO
    return number


@kernel
def _hash(text: np.ndarray, start: int, end: int, state: int) -> int:
    """64-bit FNV-1a."""
    for place in range(np.uint64(start), np.uint64(end)):
        state = (state ^ text[place]) * 0x100000001B3
    return state
