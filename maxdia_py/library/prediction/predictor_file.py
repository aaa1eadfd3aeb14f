"""A learnt predictor as a file: a NumPy archive of plain arrays, one of which holds JSON."""

from __future__ import annotations

import io
import json
import logging
import os
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from maxdia_py.atomic import replacing
from maxdia_py.errors import InputError
from maxdia_py.library.model import Library
from maxdia_py.library.prediction import bonds
from maxdia_py.library.prediction.ions import KINDS, LOSSES, USUAL_LOSSES
from maxdia_py.library.prediction.network import Network
from maxdia_py.library.prediction.precursor_model import SHAPES, PrecursorModel, count_terms
from maxdia_py.library.prediction.predictor import FOLDS, FRAGMENT_RANGE, Predictor
from maxdia_py.library.prediction.spectrum_model import SpectrumModel, spectrum_shapes
from maxdia_py.version import VERSION

log = logging.getLogger(__name__)

FORMAT, FORMAT_VERSION = "maxdia-py predictor", 1
SUFFIX = ".npz"
_KINDS = ("spectrum_models", "retention_models", "mobility_models")
_MOST_BYTES = 1 << 26
"""Unpacked. A predictor has about 2 MB."""
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError),
    *(KeyError, IndexError, TypeError, ValueError),
)


def predictor_arrays(predictor: Predictor) -> dict[str, np.ndarray]:
    header: dict[str, Any] = {"format": FORMAT, "format_version": FORMAT_VERSION}
    header["written_by"] = f"maxdia-py {VERSION}"
    arrays: dict[str, np.ndarray] = {}
    for kind in _KINDS:
        header[kind] = []
        for fold, model in enumerate(getattr(predictor, kind)):
            parts = vars(model) | model.network._asdict()
            header[kind].append({n: parts[n] for n in ("states", "modifications") if n in parts})
            arrays |= {f"{kind}.{fold}.{n}": v for n, v in parts.items() if type(v) is np.ndarray}
    return {"header": np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays}


def predictor_from(
    arrays: Mapping[str, np.ndarray], fragment_range: tuple[float, float]
) -> Predictor:
    """Checks every shape, since the kernels do not."""
    header = _header(arrays)

    def model(kind: str, fold: int) -> Any:
        def checked(name: str, shape: tuple[int, ...], dtype: type) -> np.ndarray:
            values = arrays[f"{kind}.{fold}.{name}"]
            if values.shape != shape or values.dtype.kind != "f" or not np.isfinite(values).all():
                raise ValueError(f"{kind}.{fold}.{name} has the wrong shape or values")
            return np.array(values, dtype, order="C")

        facts, shapes = header[kind][fold], SHAPES
        states = tuple((chr(ord(letter)), str(name)) for letter, name in facts["states"])
        if len(states) > bonds.MOST_STATES or not all(letter.isascii() for letter, _ in states):
            raise ValueError("its list of modified residues is wrong")
        if kind == "spectrum_models":
            has_all = arrays[f"{kind}.{fold}.last"].shape[1] == KINDS * len(LOSSES)
            shapes = spectrum_shapes(len(LOSSES) if has_all else USUAL_LOSSES)
        parts = zip(Network._fields, shapes, strict=True)
        network = Network(*(checked(name, shape, np.float32) for name, shape in parts))
        if kind == "spectrum_models":
            return SpectrumModel(network, states)
        names = tuple(map(str, facts["modifications"]))
        coefficients = checked("coefficients", (count_terms(len(names)),), float)
        return PrecursorModel(network, states, names, coefficients, checked("scales", (3,), float))

    models = (tuple(model(kind, fold) for fold in range(FOLDS) if header[kind]) for kind in _KINDS)
    return Predictor(fragment_range, *models)


def _header(arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
    return dict(json.loads(arrays["header"].tobytes()))


def check_predictor_files(given: Path | None, out: Path | None) -> None:
    """Refuse now what would fail after the long work."""
    if given and out:
        raise InputError(
            "A predictor from --predictor is used as it is, so none is learnt for --predictor-out. "
            "Leave out one of the two."
        )
    if given:
        read_predictor(given)
    if out:
        if out.suffix.lower() != SUFFIX or out.is_dir():
            raise InputError(f"{out}: give --predictor-out a file name that ends in {SUFFIX}.")
        nearest = next(folder for folder in out.parents if folder.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"{nearest} is no writable folder. Give --predictor-out another path.")


def write_predictor(predictor: Predictor, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **predictor_arrays(predictor))  # type: ignore[arg-type]
    log.info("Wrote the predictor to %s", path)


def read_predictor(path: Path, fragment_range: tuple[float, float] = FRAGMENT_RANGE) -> Predictor:
    if not path.is_file():
        raise InputError(f"{path} is no file. Give --predictor a file from --predictor-out.")
    with path.open("rb") as file:
        try:
            arrays = _unpacked(zipfile.ZipFile(file))
            header = _header(arrays)
            if header["format"] != FORMAT:
                raise ValueError("it has another format")
            if header["format_version"] <= FORMAT_VERSION:
                return predictor_from(arrays, fragment_range)
        except _DAMAGE as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(
                f"{path} is no predictor of maxdia-py, or it is damaged ({reason}). Copy it again, "
                "or write a new one with --predictor-out."
            ) from None
    raise InputError(
        f"{path} is a predictor of format version {header['format_version']}, and this release "
        f"reads up to version {FORMAT_VERSION}. Upgrade maxdia-py."
    )


def _unpacked(archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    """Each member is read to its end, where its checksum is compared."""
    if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
        raise ValueError("it is far too large")
    return {
        name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)))
        for name in archive.namelist()
    }


def warn_of_gaps(predictor: Predictor, entries: Library) -> None:
    """Say which of the entries' modifications the predictor never saw."""
    seen = {name for model in predictor.spectrum_models for _, name in model.states}
    seen.update(name for model in predictor.retention_models for name in model.modifications)
    if unseen := [m.name for m in entries.peptides.modifications[1:] if m.name not in seen]:
        log.warning(
            "The predictor was learnt without %s, so peptides that carry this are predicted "
            "less well and fewer are found. Learn a new one from runs or a library that have it.",
            " and ".join(unseen),
        )
