"""Pseudo-spectra as indexed mzML."""

from __future__ import annotations

import hashlib
import math
import zlib
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pybase64

from maxdia_py.atomic import replacing
from maxdia_py.pseudo_spectra.mgf import title_of
from maxdia_py.pseudo_spectra.model import PseudoSpectra
from maxdia_py.version import VERSION

_MZ = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
_COUNTS = ' unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts"'
_SECOND = ' unitCvRef="UO" unitAccession="UO:0000010" unitName="second"'
_MOBILITY = (
    ' unitCvRef="MS" unitAccession="MS:1002814" unitName="volt-second per square centimeter"'
)


def write_mzml(path: Path, spectra: PseudoSpectra, rows: np.ndarray, run: str) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        digest = hashlib.sha1(usedforsecurity=False)

        def write(text: str) -> None:
            digest.update(data := text.encode())
            file.write(data)

        write(_head(len(rows)))
        offsets = []
        for index, row in enumerate(rows.tolist()):
            offsets.append(f'<offset idRef="scan={index + 1}">{file.tell()}</offset>\n')
            write(_spectrum(spectra, row, index, run))
        write("</spectrumList>\n</run>\n</mzML>\n")
        write(
            f'<indexList count="1">\n<index name="spectrum">\n{"".join(offsets)}</index>\n'
            f"</indexList>\n<indexListOffset>{file.tell()}</indexListOffset>\n<fileChecksum>"
        )
        write(f"{digest.hexdigest()}</fileChecksum>\n</indexedmzML>\n")


def _param(number: int, name: str, value: object = "", unit: str = "") -> str:
    written = quoteattr(str(value))
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value={written}{unit}/>\n'


def _head(count: int) -> str:
    return f"""<?xml version="1.0" encoding="utf-8"?>
<indexedmzML xmlns="http://psi.hupo.org/ms/mzml">
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="PSI-MS" URI="https://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="https://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription>
<fileContent>
{_param(1000580, "MSn spectrum")}{_param(1000776, "scan number only nativeID format")}</fileContent>
</fileDescription>
<softwareList count="1">
<software id="maxdia-py" version="{VERSION}">
{_param(1000799, "custom unreleased software tool", "maxdia-py")}</software>
</softwareList>
<instrumentConfigurationList count="1">
<instrumentConfiguration id="instrument">
{_param(1000031, "instrument model")}</instrumentConfiguration>
</instrumentConfigurationList>
<dataProcessingList count="1">
<dataProcessing id="extraction">
<processingMethod order="0" softwareRef="maxdia-py">
{_param(1000544, "Conversion to mzML")}</processingMethod>
</dataProcessing>
</dataProcessingList>
<run id="pseudo-spectra" defaultInstrumentConfigurationRef="instrument">
<spectrumList count="{count}" defaultDataProcessingRef="extraction">
"""


def _spectrum(spectra: PseudoSpectra, row: int, index: int, run: str) -> str:
    mz, intensity = spectra.fragments_of(row)
    mobility = spectra.precursors.mobility[row]
    return "".join(
        [
            f'<spectrum index="{index}" id="scan={index + 1}" defaultArrayLength="{len(mz)}">\n',
            _param(1000511, "ms level", 2),
            _param(1000580, "MSn spectrum"),
            _param(1000130, "positive scan"),
            _param(1000127, "centroid spectrum"),
            _param(1000796, "spectrum title", title_of(spectra, row, run)),
            f'<scanList count="1">\n{_param(1000795, "no combination")}<scan>\n',
            _param(1000016, "scan start time", f"{spectra.precursors.seconds[row]:.3f}", _SECOND),
            _param(1002815, "inverse reduced ion mobility", f"{mobility:.4f}", _MOBILITY)
            if math.isfinite(mobility)
            else "",
            "</scan>\n</scanList>\n",
            _precursor(spectra, row),
            '<binaryDataArrayList count="2">\n',
            _array(mz, _param(1000514, "m/z array", "", _MZ)),
            _array(intensity, _param(1000515, "intensity array", "", _COUNTS)),
            "</binaryDataArrayList>\n</spectrum>\n",
        ]
    )


def _precursor(spectra: PseudoSpectra, row: int) -> str:
    precursors = spectra.precursors
    mz = f"{precursors.mz[row]:.5f}"
    return "".join(
        [
            '<precursorList count="1">\n<precursor>\n<isolationWindow>\n',
            _param(1000827, "isolation window target m/z", mz, _MZ),
            '</isolationWindow>\n<selectedIonList count="1">\n<selectedIon>\n',
            _param(1000744, "selected ion m/z", mz, _MZ),
            _param(1000041, "charge state", precursors.charge[row]),
            _param(1000042, "peak intensity", f"{precursors.intensity[row]:.1f}", _COUNTS),
            "</selectedIon>\n</selectedIonList>\n<activation>\n",
            _param(1000422, "beam-type collision-induced dissociation"),
            "</activation>\n</precursor>\n</precursorList>\n",
        ]
    )


def _array(values: np.ndarray, kind: str) -> str:
    text = pybase64.b64encode_as_string(zlib.compress(values.astype("<f4").tobytes(), 1))
    return (
        f'<binaryDataArray encodedLength="{len(text)}">\n{_param(1000521, "32-bit float")}'
        f"{_param(1000574, 'zlib compression')}{kind}<binary>{text}</binary>\n</binaryDataArray>\n"
    )
