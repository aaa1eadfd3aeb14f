"""Other programs' libraries, written from their formats' layouts."""

import sqlite3
import struct
import zlib
from contextlib import closing

import h5py
import numpy as np

from tests.library import mocks

PROFORMA = {0: "", 1: "[Acetyl]-", 4: "[UNIMOD:4]", 21: "[Phospho]", 35: "[+15.9949]"}


def gene(spectrum):
    return f"G{spectrum.protein}"


def mobility(spectrum):
    return round(0.6 + spectrum.rt / 100, 4)


def ions(spectrum):
    return [(*ion, mz) for ion, mz in zip(spectrum.ions, spectrum.peaks(), strict=True)]


def speclib(path, spectra, version=3):
    """Its decoys hang on their targets, so they are no spectra of their own."""

    def numbers(*values):
        return struct.pack(f"<{len(values)}i", *values)

    def listed(items):
        return numbers(len(items)) + b"".join(items)

    def texts(*values):
        return b"".join(numbers(len(value)) + value.encode() for value in values)

    def peptide(s):
        head = struct.pack("<3i3f", 0, s.charge, 0, s.mz, s.rt, 0)
        head += struct.pack("<3f", 0, mobility(s), 0) * (version >= 2)
        cut = {"b": lambda n: (1, n), "y": lambda n: (130, len(s.sequence) - n)}
        peaks = [struct.pack("<2f4B", mz, i, z, *cut[t](n), 0) for t, n, z, i, mz in ions(s)]
        return head + listed(peaks)

    names = [texts(f"{s.spelt(mocks.UNIMOD)}{s.charge}") for s in spectra]
    entries = [
        peptide(s) + numbers(n % 2) + peptide(s) * (n % 2) + numbers(0, 1, n) + names[n]
        for n, s in enumerate(spectra)
    ]
    parts = [
        numbers(-version) * (version > 0) + numbers(1, 0, 0) + texts("library.tsv", ""),
        listed([numbers(1, 1) + texts(s.protein, "", gene(s)) + bytes(12) for s in spectra]),
        listed([numbers(1) + texts(s.protein, "", "") + numbers(0, 0, 1, 0, 0) for s in spectra]),
        listed(names) + listed([texts("")]) * 2 + bytes(16),
        listed([entry + bytes(12 * (version >= 3)) for entry in entries]),
        listed([numbers(0)] * len(spectra)) * (version > 0),
    ]
    path.write_bytes(b"".join(parts))
    return path


def sqlite(path, tables):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("PRAGMA page_size = 512")
        for name, rows in tables.items():
            database.execute(f"CREATE TABLE {name} ({', '.join(rows[0])})")
            marks = ", ".join("?" * len(rows[0]))
            database.executemany(f"INSERT INTO {name} VALUES ({marks})", map(_cells, rows))
    return path


def _cells(row):
    return tuple(row.values())


def blib_tables(spectra):
    tables = {}

    def add(table, **row):
        tables.setdefault(table, []).append(row)

    for n, s in enumerate(spectra):
        add(
            "RefSpectra",
            **{"id": n, "peptideSeq": s.sequence, "peptideModSeq": s.spelt(mocks.MASSES)},
            **{"precursorMZ": s.mz, "precursorCharge": s.charge, "numPeaks": len(s.ions)},
            **{"retentionTime": s.rt, "ionMobility": mobility(s), "ionMobilityType": 2},
        )
        packed = zlib.compress if n % 2 else bytes
        add(
            "RefSpectraPeaks",
            RefSpectraID=n,
            peakMZ=packed(np.array(s.peaks(), "<f8").tobytes()),
            peakIntensity=packed(np.array([ion[3] for ion in s.ions], "<f4").tobytes()),
        )
        for site, mod in enumerate(s.mods, 1):
            if mass := mocks.SHIFT[mod] + mocks.ACETYL * (s.acetyl and site == 1):
                add("Modifications", RefSpectraID=n, position=site, mass=mass)
        add("Proteins", id=n, accession=s.protein)
        add("RefSpectraProteins", RefSpectraId=n, ProteinId=n)
    return tables


def blib(path, spectra):
    return sqlite(path, blib_tables(spectra))


def pqp_tables(spectra, decoys=0):
    tables = {}

    def add(table, **row):
        tables.setdefault(table, []).append(row)

    for n, s in enumerate(spectra):
        decoy, spelt = int(n < decoys), "." * int(s.acetyl) + s.spelt(mocks.UNIMOD)
        add("PEPTIDE", ID=n, UNMODIFIED_SEQUENCE=s.sequence, MODIFIED_SEQUENCE=spelt, DECOY=decoy)
        place = {"LIBRARY_RT": s.rt, "LIBRARY_DRIFT_TIME": mobility(s)}
        add("PRECURSOR", ID=n + 7, PRECURSOR_MZ=s.mz, CHARGE=s.charge, DECOY=decoy, **place)
        add("PRECURSOR_PEPTIDE_MAPPING", PRECURSOR_ID=n + 7, PEPTIDE_ID=n)
        add("PROTEIN", ID=n, PROTEIN_ACCESSION=s.protein)
        add("PEPTIDE_PROTEIN_MAPPING", PEPTIDE_ID=n, PROTEIN_ID=n)
        add("GENE", ID=n, GENE_NAME=gene(s))
        add("PEPTIDE_GENE_MAPPING", PEPTIDE_ID=n, GENE_ID=n)
        # The last transition only tells forms apart, and is not for detection.
        for at, (series, number, z, height, mz) in enumerate([*ions(s), ("y", 1, 1, 9.0, 147.1)]):
            ion = {"PRODUCT_MZ": mz, "CHARGE": z, "TYPE": series, "ORDINAL": number}
            flags = {"DETECTING": int(number > 1), "DECOY": decoy}
            add("TRANSITION", ID=100 * n + at, LIBRARY_INTENSITY=height, **ion, **flags)
            add("TRANSITION_PRECURSOR_MAPPING", TRANSITION_ID=100 * n + at, PRECURSOR_ID=n + 7)
    return tables


def pqp(path, spectra, decoys=0):
    return sqlite(path, pqp_tables(spectra, decoys))


def mzspeclib(path, spectra, decoys=0):
    lines = [
        *("<mzSpecLib>", "# a comment", "<AttributeSet Spectrum=all>"),
        "MS:1003072|spectrum origin type=MS:1003073|observed spectrum",
        "<AttributeSet Spectrum=Wrong>",
        "MS:1003072|spectrum origin type=MS:1003194|precursor shift decoy spectrum",
    ]
    for n, s in enumerate(spectra):
        lines += [
            f"<Spectrum={n + 1}>",
            "MS:1003212|library attribute set name=Wrong" * (n < decoys),
            f"MS:1000744|selected ion m/z={s.mz}",
            f"[1]MS:1000894|retention time={60 * s.rt}",
            "[1]UO:0000000|unit=UO:0000010|second",
            f"MS:1002815|inverse reduced ion mobility={mobility(s)}",
            f"MS:1003059|number of peaks={len(s.ions) + 1}",
            "<Analyte=1>",
            f"MS:1003270|proforma peptidoform ion notation={s.spelt(PROFORMA)}/{s.charge}",
            f"[1]MS:1000885|protein accession={s.protein}",
            f"[1] MS:1000934|gene name={gene(s)}",
            "<Analyte=2>\nMS:1003270|proforma peptidoform ion notation=OTHERK/2" * (n % 2),
            *("<Peaks>", "101.07\t5\t2@y1"),
            *(f"{mz}\t{i}\t{'1@' * (n % 2)}{t}{k}^{z}/0.1ppm\t1" for t, k, z, i, mz in ions(s)),
        ]
    path.write_text("\n".join(lines) + "\n")
    return path


def hdf_frames(spectra, decoys=0, flat=False):
    names = {1: "Acetyl@Protein N-term", 4: "Carbamidomethyl@C", 21: "Phospho@S", 35: "Oxidation@M"}
    sites = [[(at, n) for at, n in enumerate([int(s.acetyl), *s.mods]) if n] for s in spectra]
    counts = np.array([len(s.ions) if flat else len(s.sequence) - 1 for s in spectra])
    starts = counts.sum() - counts.cumsum()  # the fragments are in the opposite order
    prefix = "flat_frag" if flat else "frag"
    frames = {
        "mod_seq_df": {
            "sequence": [s.sequence for s in spectra],
            "mods": [";".join(names[n] for _, n in own) for own in sites],
            "mod_sites": [";".join(str(at) for at, _ in own) for own in sites],
            "proteins": [s.protein for s in spectra],
            "genes": [gene(s) for s in spectra],
        },
        "precursor_df": {
            "charge": [s.charge for s in spectra],
            "precursor_mz": [s.mz for s in spectra],
            "rt_pred": [s.rt for s in spectra],
            "mobility_pred": [mobility(s) for s in spectra],
            "decoy": np.arange(len(spectra)) < decoys,
            f"{prefix}_start_idx": starts,
            f"{prefix}_stop_idx": starts + counts,
        },
    }
    if flat:
        rows = [(ord(ion[0]), *ion[1:]) for s in spectra[::-1] for ion in ions(s)]
        columns = ("type", "number", "charge", "intensity", "mz")
        return frames | {"fragment_df": dict(zip(columns, zip(*rows, strict=True), strict=True))}
    for name in ("fragment_mz_df", "fragment_intensity_df"):
        frames[name] = {kind: np.zeros(counts.sum()) for kind in ("b_z1", "y_z1", "y_z2")}
    for s, start in zip(spectra, starts, strict=True):
        for series, number, z, height, mz in ions(s):
            row = start + (number if series == "b" else len(s.sequence) - number) - 1
            frames["fragment_mz_df"][f"{series}_z{z}"][row] = mz
            frames["fragment_intensity_df"][f"{series}_z{z}"][row] = height
    return frames


def save_frames(path, frames):
    with h5py.File(path, "w") as file:
        for frame, columns in frames.items():
            for name, cells in columns.items():
                file.create_dataset(f"library/{frame}/{name}", data=cells, compression="lzf")
    return path


def hdf(path, spectra, decoys=0):
    return save_frames(path, hdf_frames(spectra, decoys))


def flat_hdf(path, spectra, decoys=0):
    return save_frames(path, hdf_frames(spectra, decoys, flat=True))


ALL = {write.__name__: write for write in (speclib, blib, pqp, mzspeclib, hdf, flat_hdf)}
