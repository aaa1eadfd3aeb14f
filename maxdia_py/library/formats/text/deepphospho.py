"""DeepPhospho's JSON spectra, with its table of retention times."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pyarrow as pa

from maxdia_py.errors import InputError
from maxdia_py.library import ragged
from maxdia_py.library.formats.spectra import Spectra, make_spectra
from maxdia_py.library.ions import named_peaks
from maxdia_py.text_files.decoding import read_text
from maxdia_py.text_files.table import read_table

RT_COLUMNS = ("IntPep", "iRT", "RT")

_TO_UNIMOD = str.maketrans(
    {
        "@": "",
        "*": "(UniMod:1)",
        "C": "C(UniMod:4)",
        "1": "M(UniMod:35)",
        "2": "S(UniMod:21)",
        "3": "T(UniMod:21)",
        "4": "Y(UniMod:21)",
    }
)


def read_deepphospho(path: Path, rt_table: Path | None) -> Spectra:
    try:
        spectra = json.loads(read_text(path))
        peptides = [key.rpartition(".")[0] for key in spectra]
        charge = np.array([key.rpartition(".")[2] for key in spectra], float)
        names = [name for peaks in spectra.values() for name in peaks]
        intensity = np.array([x for peaks in spectra.values() for x in peaks.values()], float)
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} is not whole DeepPhospho JSON ({error}). Copy or export it again."
        ) from error
    offsets = ragged.offsets_of(np.array([len(peaks) for peaks in spectra.values()], np.int64))
    times = _times(rt_table) if rt_table else {}
    return make_spectra(
        pa.array([peptide.translate(_TO_UNIMOD) for peptide in peptides], pa.string()),
        pa.repeat("", len(peptides)),
        named_peaks(offsets, np.full(len(names), np.nan), intensity, pa.array(names, pa.string())),
        charge=charge,
        rt=np.array([times.get(peptide, np.nan) for peptide in peptides]),
    )


def _times(path: Path) -> dict[str, float]:
    table = read_table(path, RT_COLUMNS)
    return dict(zip(table.text("IntPep").to_pylist(), table.numbers("iRT", "RT"), strict=True))
