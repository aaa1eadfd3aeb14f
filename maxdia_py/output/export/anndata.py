"""The protein matrix as an AnnData object."""

from __future__ import annotations

from typing import Any

import pandas as pd

from maxdia_py.errors import InputError
from maxdia_py.output.export.channels import channel_manifest
from maxdia_py.output.manifest import Manifest


def protein_anndata(manifest: Manifest, matrix: pd.DataFrame) -> Any:
    """Experiments by protein groups, from the table proteinMatrix."""
    try:
        from anndata import AnnData
    except ImportError:
        raise InputError(
            "to_anndata needs anndata, which is not installed. Install maxdia-py with its "
            "`anndata` extra, or run: pip install anndata"
        ) from None
    manifest = channel_manifest(manifest)
    quantity = manifest.quantity_name
    columns = [f"{quantity} {name}" for name in manifest.experiments]
    stated = {run.experiment: (run.condition, run.replicate) for run in manifest.runs}
    samples = pd.DataFrame(
        [stated[name] for name in manifest.experiments],
        index=manifest.experiments,
        columns=["Condition", "Replicate"],
    )
    described = [name for name in matrix if not name.startswith(f"{quantity} ")]
    groups = matrix[described].set_axis(matrix["Majority protein IDs"].tolist())
    values = matrix[columns].to_numpy(float).T.copy()
    return AnnData(values, obs=samples, var=groups, uns={"quantity": quantity})
