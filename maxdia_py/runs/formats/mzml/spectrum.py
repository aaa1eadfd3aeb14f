"""From the parameters of one mzML spectrum to a Scan."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from maxdia_py.runs.formats.binary import Encoding
from maxdia_py.runs.formats.mzml import terms as term
from maxdia_py.runs.formats.thermo.filter_line import parse_filter
from maxdia_py.runs.formats.xml_tags import Attributes, Tag
from maxdia_py.runs.limits import checked_count
from maxdia_py.runs.scan import NO_VALUES, Malformed, Range, Scan, Signal, isolation_around

Params = dict[str, Attributes]  # by accession; user parameters by name
_MOBILITY_NAME = re.compile(r"mobility|1/k0", re.IGNORECASE)


@dataclass(slots=True)
class Array:
    attributes: Attributes
    params: Params = field(default_factory=dict)
    text: bytes | memoryview = b""


@dataclass(slots=True)
class Spectrum:
    attributes: Attributes
    params: Params = field(default_factory=dict)  # its own and those of its scans
    ranges: list[Params] = field(default_factory=list)
    precursors: list[Params] = field(default_factory=list)
    arrays: list[Array] = field(default_factory=list)


Decoder = Callable[[Array, Encoding, int], np.ndarray]


def parse_spectrum(tags: Iterable[Tag], groups: dict[str, Params]) -> Spectrum:
    """`groups` are the file's parameter groups, by their ids."""
    spectrum = Spectrum({})
    target = spectrum.params
    for name, attributes, text in tags:
        if name == "cvParam":
            target[attributes.get("accession", "")] = attributes
        elif name == "binaryDataArray":
            spectrum.arrays.append(Array(attributes, target := {}))
        elif name == "binary" and spectrum.arrays:
            spectrum.arrays[-1].text = text
        elif name == "spectrum":
            spectrum.attributes = attributes
        elif name == "scanWindow":
            spectrum.ranges.append(target := {})
        elif name == "precursor":
            spectrum.precursors.append(target := {})
        elif name == "product":
            target = {}
        elif name in ("/scanWindow", "/precursor", "/product"):
            target = spectrum.params
        elif name == "userParam":
            target[attributes.get("name", "")] = attributes
        elif name == "referenceableParamGroupRef":
            target |= groups.get(attributes.get("ref", ""), {})
    return spectrum


def to_scan(spectrum: Spectrum, index: int, decode: Decoder) -> Scan | None:
    """None for what is not a mass spectrum, such as the trace of a UV detector."""
    params = spectrum.params
    level = _ms_level(params)
    if not level:
        return None
    count = checked_count(int(spectrum.attributes.get("defaultArrayLength", "")))
    arrays = {role_of(array.params): array for array in spectrum.arrays}
    if "quadrupole" in arrays:
        raise Malformed(
            "it holds whole frames with the quadrupole's position as an array, which is not read",
            "Of a timsTOF run, search the .d folder, or a conversion with one spectrum for each "
            "window. SONAR runs cannot be searched.",
        )
    scan = Scan(
        index,
        spectrum.attributes.get("id", ""),
        level,
        _seconds(params),
        partial(load_arrays, arrays, count, decode),
        count,
        isolations=tuple(filter(None, map(_isolation, spectrum.precursors))),
        ranges=tuple(sorted(set(filter(None, map(_range, spectrum.ranges))))),
        profile=False if term.CENTROID in params else (term.PROFILE in params or None),
        voltage=_number(params, term.FAIMS_VOLTAGE) or 0.0,
        is_frame="mobility" in arrays or "drift" in arrays,
        is_reference=term.CALIBRATION_SPECTRUM in params,
    )
    if spectrum.precursors:
        scan.charge = int(_number(spectrum.precursors[0], term.CHARGE) or 0)
    if term.FILTER in params:
        parse_filter(params[term.FILTER].get("value", "")).complete(scan)
    _add_mobility(scan, params)
    return scan


def _number(params: Params, key: str) -> float | None:
    if key not in params:
        return None
    value = float(params[key].get("value") or "nan")
    return value if math.isfinite(value) else None


def _ms_level(params: Params) -> int:
    level = _number(params, term.MS_LEVEL)
    if level is not None:
        return int(level)
    return 1 if term.MS1_SPECTRUM in params else 2 if term.MSN_SPECTRUM in params else 0


def _seconds(params: Params) -> float:
    time = _number(params, term.START_TIME)
    return math.nan if time is None else time * seconds_a_unit(params)


def seconds_a_unit(params: Params) -> float:
    written = params[term.START_TIME]
    unit = written.get("unitAccession") or written.get("unitName", "second")
    factor = term.SECONDS_IN.get(unit) or term.SECONDS_IN.get(written.get("unitName", ""))
    if factor is None:
        raise Malformed(f"its scan start time has the unknown unit {unit}")
    return factor


def _range(params: Params) -> Range | None:
    low, high = _number(params, term.RANGE_LOW), _number(params, term.RANGE_HIGH)
    return (low, high) if low is not None and high is not None and low < high else None


def _isolation(params: Params) -> Range | None:
    if term.NO_ISOLATION in params:
        return None
    centre = _number(params, term.TARGET) or _number(params, term.SELECTED_MZ)
    below, above = _number(params, term.LOWER_OFFSET), _number(params, term.UPPER_OFFSET)
    if centre and (below or above):
        below, above = (above if below is None else below), (below if above is None else above)
        return isolation_around(centre, abs(below or 0.0), abs(above or 0.0))
    low, high = _number(params, term.LOWER_LIMIT), _number(params, term.UPPER_LIMIT)
    if low and high and low < high:
        return round(low, 3), round(high, 3)
    half = abs(_number(params, term.ISOLATION_WIDTH) or 0.0) / 2
    return isolation_around(centre, half, half) if centre else None


def _add_mobility(scan: Scan, params: Params) -> None:
    if not scan.is_frame:
        if term.INVERSE_MOBILITY in params:
            scan.mobility = _number(params, term.INVERSE_MOBILITY)
        elif term.DRIFT_TIME in params:
            scan.mobility = math.nan
    if term.WINDOW_GROUP in params:
        scan.window_group = params[term.WINDOW_GROUP].get("value", "")
    low, high = _number(params, term.MOBILITY_LOW), _number(params, term.MOBILITY_HIGH)
    if low is not None and high is not None and low != high:
        scan.mobility_range = round(min(low, high), 4), round(max(low, high), 4)


def role_of(params: Params) -> str:
    if term.MZ_ARRAY in params:
        return "mz"
    if term.INTENSITY_ARRAY in params:
        return "intensity"
    for key, written in params.items():
        if key == term.QUADRUPOLE_LOW_ARRAY:
            return "quadrupole"
        if key in term.INVERSE_MOBILITY_ARRAYS:
            return "mobility"
        if key in term.DRIFT_TIME_ARRAYS:
            return "drift"
        named = key == term.OTHER_ARRAY and _MOBILITY_NAME.search(written.get("value", ""))
        if named or key in term.ANY_MOBILITY_ARRAYS:
            return "drift" if written.get("unitAccession") == term.MILLISECOND else "mobility"
    return ""


@lru_cache(maxsize=256)
def _encoding(keys: tuple[str, ...]) -> Encoding:
    if term.DICTIONARY_ZSTD in keys:
        raise Malformed("dictionary-encoded zstd is not read", "Convert the run with zlib instead.")
    fields: dict[str, Any] = {}
    for key in keys:
        fields |= term.COMPRESSIONS.get(key, {})
        if key in term.DTYPES:
            fields["dtype"] = term.DTYPES[key]
    if "numpress" in fields:
        fields["dtype"] = np.dtype("<f8")
    if "dtype" not in fields:
        raise Malformed("an array does not state its number type")
    return Encoding(**fields)


def load_arrays(arrays: dict[str, Array], count: int, decode: Decoder) -> Signal:
    def values(role: str) -> np.ndarray:
        array = arrays[role]
        own_count = checked_count(int(array.attributes.get("arrayLength", count)))
        return decode(array, _encoding(tuple(array.params)), own_count)

    if "mz" not in arrays or "intensity" not in arrays:
        if count:
            raise Malformed("it lacks its m/z or its intensity array")
        return Signal(NO_VALUES, NO_VALUES)
    mz, intensity = values("mz"), values("intensity")
    mobility = values("mobility") if "mobility" in arrays else NO_VALUES
    if len(intensity) != len(mz) or ("mobility" in arrays and len(mobility) != len(mz)):
        raise Malformed("its arrays differ in length")
    return Signal(mz, intensity, mobility)
