import numpy as np

from maxdia_py.rescoring.second_pass import LEAST_PEP, SIGHTINGS_AN_ENTRY, Sightings, pool_sightings


def sightings(run, rng):
    """With many ties, which go to the earlier run."""
    entry = np.flatnonzero(rng.random(50) < rng.random())
    columns = {name: rng.integers(3, size=len(entry)) / 10 for name in Sightings._fields}
    return Sightings(**columns | {"entry": entry, "run": np.full(len(entry), run)})


def test_each_entry_keeps_its_surest_sightings_of_all_runs():
    rng = np.random.default_rng(0)
    runs = [sightings(run, rng) for run in range(70)]
    rows = [Sightings(*row) for run in runs for row in zip(*run, strict=True)]
    rows.sort(key=lambda row: (max(row.pep, LEAST_PEP), -row.log_amplitude))
    best = [[row for row in rows if row.entry == entry][:SIGHTINGS_AN_ENTRY] for entry in range(50)]
    assert list(zip(*pool_sightings(iter(runs)), strict=True)) == sum(best, [])
