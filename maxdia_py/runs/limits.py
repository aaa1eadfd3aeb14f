"""Sizes past which a file is refused. Each lies well above what instruments write."""

from maxdia_py.runs.scan import Malformed

MAX_ARRAY_VALUES = 50_000_000  # in one spectrum or frame; a full timsTOF frame has a few million
MAX_ELEMENT_BYTES = 600_000_000  # one XML element: the longest array, as base64 of 64-bit numbers
MAX_SPECTRA = 500_000_000  # a long diaPASEF run has 100 million mobility scans
MAX_WINDOWS = 20_000
MAX_GZIP_RATIO = 200  # runs shrink 2 to 50 times
GZIP_ALLOWANCE_BYTES = 64_000_000  # so that the ratio does not apply to tiny files


def checked_count(count: int) -> int:
    if not 0 <= count <= MAX_ARRAY_VALUES:
        raise Malformed(f"it declares {count:,} values; the limit is {MAX_ARRAY_VALUES:,}")
    return count


def check_element_size(size: int) -> None:
    if size > MAX_ELEMENT_BYTES:
        raise Malformed(f"an element is past the limit of {MAX_ELEMENT_BYTES:,} bytes")


def check_spectrum_count(declared: str) -> None:
    if declared.isdecimal() and float(declared) > MAX_SPECTRA:
        raise Malformed(f"it declares more spectra than the limit of {MAX_SPECTRA:,}")
