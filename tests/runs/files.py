"""Small runs, written in each format."""

import base64
import zlib
from dataclasses import dataclass, field, replace

import numpy as np
import zstandard

from maxdia_py.runs.formats.detect import open_source
from maxdia_py.runs.read import read_run
from maxdia_py.settings.runs import RunSettings

WINDOWS = [(400.0, 425.0), (425.0, 450.0), (450.0, 500.0)]
NONE, ZLIB, ZSTD, SHUFFLED_ZSTD = 1000576, 1000574, 1003780, 1003781
NUMPRESS = {1002312: "linear", 1002313: "pic", 1002314: "slof", 1002746: "linear", 1002748: "slof"}
_TYPES = {"<f4": 1000521, "<f8": 1000523, "<i4": 1000519}
_ROLES = {"mz": 1000514, "intensity": 1000515, "mobility": 1003006}


@dataclass
class Spectrum:
    level: int
    seconds: float
    mz: np.ndarray
    intensity: np.ndarray
    windows: list = field(default_factory=list)  # isolated; low equals high for a bare centre
    ranges: list = field(default_factory=list)
    mobility: np.ndarray | None = None
    profile: bool = False
    extra: str = ""  # further parameters of the scan
    prefix: str = ""  # of its name


def cycles(windows=WINDOWS, count=4, ms1=True, seed=0):
    rng = np.random.default_rng(seed)
    spectra = []
    for _ in range(count):
        for window in [None] * ms1 + list(windows):
            mz = np.sort(rng.uniform(200, 1200, rng.integers(5, 30)))
            intensity = rng.integers(10, 10_000, len(mz)).astype(float)
            level, isolated = (2, [window]) if window else (1, [])
            spectra.append(
                Spectrum(level, 0.75 * (len(spectra) + 1), mz, intensity, isolated, [(200, 1200)])
            )
    return spectra


def emptied(spectrum):
    return replace(spectrum, mz=np.empty(0), intensity=np.empty(0))


def spectra_of(path):
    with open_source(path) as source:
        return [
            Spectrum(s.ms_level, s.seconds, *s.load()[:2], list(s.isolations), list(s.ranges))
            for s in source.scans()
        ]


def read(path, threads=1, **settings):
    return read_run(path, RunSettings(**settings), threads)


def isolations(run):
    return [(s.window.mz_low, s.window.mz_high) for s in run.windows if s.window.ms_level == 2]


def assert_same_centroids(run, other, intensity_error=0.0):
    assert isolations(run) == isolations(other)
    for one, two in zip(run.windows, other.windows, strict=True):
        np.testing.assert_array_equal(one.offsets, two.offsets)
        np.testing.assert_allclose(one.seconds, two.seconds, atol=1e-3)
        np.testing.assert_allclose(one.mz, two.mz, rtol=2e-7)
        np.testing.assert_allclose(one.intensity, two.intensity, rtol=intensity_error)


def param(accession, value="", unit=""):
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="term" value="{value}"{unit}/>\n'


def faims(voltage):
    return param(1001581, voltage)


def write_mzml(path, spectra, **options):
    path.write_text(mzml_text(spectra, **options), encoding="utf-8")
    return path


def mzml_text(spectra, dtype="<f8", codings=(ZLIB, ZLIB), minutes=False, array=None):
    def inline(role, values):
        coding = codings[role == "intensity"]
        text = base64.b64encode(_encoded(np.asarray(values, dtype), coding)).decode()
        return f"{param(_TYPES[dtype])}{param(coding)}<binary>{text}</binary>"

    body = "".join(_spectrum(n, one, minutes, array or inline) for n, one in enumerate(spectra))
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">\n'
        f'<run id="r">\n<spectrumList count="{len(spectra)}">\n{body}</spectrumList>\n</run>\n'
        "</mzML>\n"
    )


def write_mzmlb(path, spectra):
    import h5py

    stored = {"mz": [], "intensity": []}

    def external(role, values):
        start = len(stored[role])
        stored[role] += list(values)
        place = param(1002841, role) + param(1002842, start) + param(1002843, len(values))
        return f"{param(1000523)}{param(NONE)}{place}<binary></binary>"

    with h5py.File(path, "w") as file:
        file["mzML"] = np.frombuffer(mzml_text(spectra, array=external).encode(), np.int8)
        for role, values in stored.items():
            file.create_dataset(role, data=np.array(values), compression="gzip")
    return path


def write_mzxml(path, spectra, bits=32, compressed=False, nested=False):
    scans = []
    for number, one in enumerate(spectra, 1):
        pairs = np.column_stack([one.mz, one.intensity]).astype(f">f{bits // 8}").tobytes()
        precursors = "".join(
            f'<precursorMz windowWideness="{high - low}">{(low + high) / 2}</precursorMz>'
            for low, high in one.windows
        )
        scans.append(
            "</scan>"
            * (nested and one.level == 1 and number > 1)
            + f'<scan num="{number}" msLevel="{one.level}" peaksCount="{len(one.mz)}" '
            f'retentionTime="PT{one.seconds}S">{precursors}<peaks precision="{bits}" '
            f'compressionType="{"zlib" if compressed else "none"}" contentType="m/z-int">'
            f"{base64.b64encode(zlib.compress(pairs) if compressed else pairs).decode()}</peaks>"
            + "</scan>"
            * (not nested or one.level == 2)
        )
    path.write_text(f"<mzXML><msRun>{''.join(scans)}{'</scan>' * nested}</msRun></mzXML>")
    return path


def _encoded(values, coding):
    if coding in NUMPRESS:
        import pyopenms

        config = pyopenms.NumpressConfig()
        config.setCompression(NUMPRESS[coding])
        config.estimate_fixed_point, config.numpressErrorTolerance = True, 0.0
        encode, is_zipped = pyopenms.MSNumpressCoder().encodeNP, coding > 1002700
        try:
            text = encode(values.tolist(), is_zipped, config)
        except TypeError:  # pyopenms 3.3 fills an argument instead
            encode(values.tolist(), out := pyopenms.String(), is_zipped, config)
            text = out.toString()
        return base64.b64decode(text)
    plain = values.tobytes()
    if coding == SHUFFLED_ZSTD:
        plain = values.view(np.uint8).reshape(len(values), -1).T.tobytes()
    return {NONE: bytes, ZLIB: zlib.compress}.get(coding, zstandard.compress)(plain)


def _spectrum(index, one, minutes, array):
    unit, time = ("UO:0000031", one.seconds / 60) if minutes else ("UO:0000010", one.seconds)
    start = param(1000016, time, f' unitAccession="{unit}"') * (not np.isnan(time))
    ranges = "".join(
        f"<scanWindow>{param(1000501, low)}{param(1000500, high)}</scanWindow>"
        for low, high in one.ranges
    )
    precursors = "".join(
        f'<precursor spectrumRef="scan={index}"><isolationWindow>{param(1000827, (low + high) / 2)}'
        + (param(1000828, (high - low) / 2) + param(1000829, (high - low) / 2)) * bool(high > low)
        + "</isolationWindow></precursor>"
        for low, high in one.windows
    )
    arrays = "".join(
        f'<binaryDataArray encodedLength="0">{param(term)}{array(role, values)}</binaryDataArray>'
        for role, term in _ROLES.items()
        if (values := getattr(one, role)) is not None
    )
    return (
        f'<spectrum index="{index}" id="{one.prefix}scan={index + 1}" '
        f'defaultArrayLength="{len(one.mz)}">\n'
        f"{param(1000511, one.level)}{param(1000128 if one.profile else 1000127)}"
        f"{param(1000285, one.intensity.sum())}<scanList><scan>{start}{one.extra}"
        f"<scanWindowList>{ranges}</scanWindowList></scan></scanList>"
        f"<precursorList>{precursors}</precursorList>"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"
    )
