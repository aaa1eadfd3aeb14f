"""The PSI-MS terms that the mzML reader acts on."""

from __future__ import annotations

import numpy as np

MS_LEVEL = "MS:1000511"
MS1_SPECTRUM = "MS:1000579"
MSN_SPECTRUM = "MS:1000580"
CALIBRATION_SPECTRUM = "MS:1000928"
CENTROID = "MS:1000127"
PROFILE = "MS:1000128"
START_TIME = "MS:1000016"
FILTER = "MS:1000512"
FAIMS_VOLTAGE = "MS:1001581"
INVERSE_MOBILITY = "MS:1002815"
DRIFT_TIME = "MS:1002476"
RANGE_LOW = "MS:1000501"
RANGE_HIGH = "MS:1000500"
TARGET = "MS:1000827"
LOWER_OFFSET = "MS:1000828"
UPPER_OFFSET = "MS:1000829"
LOWER_LIMIT = "MS:1000794"
UPPER_LIMIT = "MS:1000793"
ISOLATION_WIDTH = "MS:1000023"
NO_ISOLATION = "MS:1003159"
SELECTED_MZ = "MS:1000744"
CHARGE = "MS:1000041"
INSTRUMENT_MODEL = "MS:1000031"
SERIAL_NUMBER = "MS:1000529"
CUSTOMIZATION = "MS:1000032"

# ProteoWizard writes these as user parameters.
MOBILITY_LOW = "ion mobility lower limit"
MOBILITY_HIGH = "ion mobility upper limit"
WINDOW_GROUP = "windowGroup"

MZ_ARRAY = "MS:1000514"
INTENSITY_ARRAY = "MS:1000515"
OTHER_ARRAY = "MS:1000786"
INVERSE_MOBILITY_ARRAYS = frozenset({"MS:1003006", "MS:1003008", "MS:1003155"})
DRIFT_TIME_ARRAYS = frozenset({"MS:1002477", "MS:1003153", "MS:1003156"})
ANY_MOBILITY_ARRAYS = frozenset({"MS:1002816", "MS:1002893", "MS:1003007", "MS:1003154"})
QUADRUPOLE_LOW_ARRAY = "MS:1003157"
MILLISECOND = "UO:0000028"

DICTIONARY_ZSTD = "MS:1003782"

EXTERNAL_DATASET = "MS:1002841"
EXTERNAL_OFFSET = "MS:1002842"
EXTERNAL_LENGTH = "MS:1002843"

SECONDS_IN = {
    "UO:0000010": 1.0,
    "second": 1.0,
    "UO:0000031": 60.0,
    "MS:1000038": 60.0,
    "minute": 60.0,
    "UO:0000032": 3600.0,
    "hour": 3600.0,
    MILLISECOND: 0.001,
    "millisecond": 0.001,
}

DTYPES = {
    "MS:1000519": np.dtype("<i4"),
    "MS:1000520": np.dtype("<f2"),
    "MS:1000521": np.dtype("<f4"),
    "MS:1000522": np.dtype("<i8"),
    "MS:1000523": np.dtype("<f8"),
}

# Each gives fields of binary.Encoding. Old files name zlib and numpress in two terms.
COMPRESSIONS: dict[str, dict[str, object]] = {
    "MS:1000576": {},
    "MS:1000574": {"compression": "zlib"},
    "MS:1002312": {"numpress": "linear"},
    "MS:1002313": {"numpress": "pic"},
    "MS:1002314": {"numpress": "slof"},
    "MS:1002746": {"numpress": "linear", "compression": "zlib"},
    "MS:1002747": {"numpress": "pic", "compression": "zlib"},
    "MS:1002748": {"numpress": "slof", "compression": "zlib"},
    "MS:1003088": {"compression": "zlib"},
    "MS:1003089": {"compression": "zlib", "prediction": 1},
    "MS:1003090": {"compression": "zlib", "prediction": 2},
    "MS:1003780": {"compression": "zstd"},
    "MS:1003781": {"compression": "zstd", "shuffled": True},
    "MS:1003783": {"numpress": "linear", "compression": "zstd"},
    "MS:1003784": {"numpress": "pic", "compression": "zstd"},
    "MS:1003785": {"numpress": "slof", "compression": "zstd"},
}


def accessions() -> set[str]:
    """Every PSI-MS term above."""
    values = (value for name, value in globals().items() if name.isupper())
    groups = (value if isinstance(value, frozenset | dict) else [value] for value in values)
    return {word for group in groups for word in group if word.startswith("MS:")}
