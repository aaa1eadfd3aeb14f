"""Sizes past which a file is refused. Each lies well above what instruments write."""

MAX_ARRAY_VALUES = 50_000_000  # in one spectrum or frame; a full timsTOF frame has a few million
MAX_ELEMENT_BYTES = 600_000_000  # one XML element: the longest array, as base64 of 64-bit numbers
MAX_SPECTRA = 500_000_000  # a long diaPASEF run has 100 million mobility scans
MAX_WINDOWS = 20_000
MAX_GZIP_RATIO = 200  # runs shrink 2 to 50 times
GZIP_ALLOWANCE_BYTES = 64_000_000  # so that the ratio does not apply to tiny files
