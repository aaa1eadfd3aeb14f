"""Which run belongs to which experiment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from maxdia_py.chemistry.labels import Labels, parse_labels
from maxdia_py.settings.model import Settings


@dataclass(frozen=True)
class PlannedRun:
    name: str
    path: Path
    experiment: str
    fraction: int | None
    settings: Settings
    """Those of the search, unless the run's parameter group or SDRF row says otherwise."""
    condition: str = ""
    """As the design states it; of an SDRF row, the factor values. The same in one experiment."""
    replicate: str = ""
    """The biological replicate, as the design states it. Conditions may reuse a name."""
    channel_samples: tuple[tuple[str, str], ...] = ()
    """The condition and the replicate in each channel, if an SDRF file states them."""


@dataclass(frozen=True)
class Design:
    runs: tuple[PlannedRun, ...]
    """Sorted by name, so that results do not depend on the order in which files were given."""
    sdrf: Path | None = None

    @property
    def experiments(self) -> tuple[str, ...]:
        return tuple(sorted({run.experiment for run in self.runs}))


@dataclass(frozen=True)
class Plan:
    """Everything that a search was asked to do."""

    design: Design
    libraries: tuple[Path, ...]
    """Empty in discovery mode."""
    fastas: tuple[Path, ...]
    settings: Settings
    out: Path
    threads: int
    notes: tuple[str, ...] = ()
    """What the log should say about the input, such as settings that have no effect here."""
    scheduler: str | None = None
    """Address of the Dask scheduler that runs the per-run stages. None: this process does."""
    command: str = ""
    """The command line or the Python call that asked for the search."""
    library_out: Path | None = None
    """Where to write the library that the search made."""
    predictor: Path | None = None
    """A saved predictor, which takes the place of learning one in discovery mode."""
    predictor_out: Path | None = None
    """Where to write the predictor that discovery mode learnt."""
    library_companions: Mapping[Path, tuple[Path, ...]] = field(default_factory=dict)
    """The evidence and peptides tables that an mqpar.xml pairs with an msms table."""
    identifier_rules: Mapping[Path, str] = field(default_factory=dict)
    """Each FASTA file's own parse rule, where the files of an mqpar.xml differ in it."""
    library_labels: tuple[str, ...] = ()
    """The channels that the library turned out to hold, if the settings name none."""

    @property
    def labels(self) -> Labels:
        return parse_labels(self.settings.labels or self.library_labels)
