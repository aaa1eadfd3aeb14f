"""A simulated run as centroided mzML."""

from __future__ import annotations

import base64
import zlib
from pathlib import Path

import numpy as np

from maxdia_py.atomic import write_text
from maxdia_py.simulate.detector import Signals, merge_unresolved
from maxdia_py.simulate.method import Gate, Method, ScanKind
from maxdia_py.simulate.options import FRAGMENT_RANGE
from maxdia_py.version import VERSION


def _term(accession: int, name: str, value: object = None, unit: str = "") -> str:
    given = "" if value is None else f' value="{value}"'
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}"{given}{unit}/>'


_MINUTE = ' unitCvRef="UO" unitAccession="UO:0000031" unitName="minute"'
_HEAD = f"""<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="PSI-MS" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription><fileContent>{_term(1000580, "MSn spectrum")}</fileContent></fileDescription>
<softwareList count="1"><software id="simulator" version="{VERSION}">
{_term(1000799, "custom unreleased software tool", "maxdia-py")}
</software></softwareList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="instrument">
{_term(1000031, "instrument model", "simulated")}
</instrumentConfiguration></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="simulation">
<processingMethod order="0" softwareRef="simulator">{_term(1000035, "peak picking")}
</processingMethod></dataProcessing></dataProcessingList>
<run id="simulated" defaultInstrumentConfigurationRef="instrument">
"""


def write_mzml(path: Path, method: Method, signals: Signals) -> None:
    signals = merge_unresolved(signals)
    count = len(method.seconds)
    offsets = np.searchsorted(signals.scan, np.arange(count + 1))
    spectra = [
        _spectrum(
            index,
            method.kinds[method.kind[index]],
            method.seconds[index],
            signals.mz[offsets[index] : offsets[index + 1]],
            signals.intensity[offsets[index] : offsets[index + 1]],
        )
        for index in range(count)
    ]
    write_text(
        path,
        f'{_HEAD}<spectrumList count="{count}" defaultDataProcessingRef="simulation">\n'
        f"{''.join(spectra)}</spectrumList>\n</run>\n</mzML>\n",
    )


def _spectrum(
    index: int, kind: ScanKind, seconds: float, mz: np.ndarray, intensity: np.ndarray
) -> str:
    if kind.ms_level == 1:
        ranges, precursor = [(gate.mz_low, gate.mz_high) for gate in kind.gates], ""
    else:
        ranges, precursor = [FRAGMENT_RANGE], _precursor(kind.gates[0])
    windows = "".join(
        f"<scanWindow>{_term(1000501, 'scan window lower limit', f'{low:g}')}"
        f"{_term(1000500, 'scan window upper limit', f'{high:g}')}</scanWindow>"
        for low, high in ranges
    )
    return (
        f'<spectrum index="{index}" id="scan={index + 1}" defaultArrayLength="{len(mz)}">'
        f"{_term(1000511, 'ms level', kind.ms_level)}{_term(1000127, 'centroid spectrum')}"
        '<scanList count="1"><scan>'
        f"{_term(1000016, 'scan start time', f'{seconds / 60:.6f}', _MINUTE)}"
        f'<scanWindowList count="{len(ranges)}">{windows}</scanWindowList></scan></scanList>'
        f'{precursor}<binaryDataArrayList count="2">'
        f"{_array(mz, _term(1000514, 'm/z array'))}"
        f"{_array(intensity, _term(1000515, 'intensity array'))}"
        "</binaryDataArrayList></spectrum>\n"
    )


def _precursor(gate: Gate) -> str:
    half = (gate.mz_high - gate.mz_low) / 2
    return (
        '<precursorList count="1"><precursor><isolationWindow>'
        f"{_term(1000827, 'isolation window target m/z', f'{gate.mz_low + half:g}')}"
        f"{_term(1000828, 'isolation window lower offset', f'{half:g}')}"
        f"{_term(1000829, 'isolation window upper offset', f'{half:g}')}</isolationWindow>"
        f"<activation>{_term(1000133, 'collision-induced dissociation')}</activation>"
        "</precursor></precursorList>"
    )


def _array(values: np.ndarray, meaning: str) -> str:
    encoded = base64.b64encode(zlib.compress(values.astype("<f4").tobytes(), 1)).decode()
    return (
        f'<binaryDataArray encodedLength="{len(encoded)}">{_term(1000521, "32-bit float")}'
        f"{_term(1000574, 'zlib compression')}{meaning}<binary>{encoded}</binary>"
        "</binaryDataArray>"
    )
