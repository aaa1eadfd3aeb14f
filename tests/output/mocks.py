"""SearchOutcome that no small search gives, made from those of one."""

from dataclasses import replace

import numpy as np

from maxdia_py.output import writing
from maxdia_py.output.report.page import report_page
from maxdia_py.output.run_summaries import Alignment
from maxdia_py.output.tables.annotation import annotate

_PLACE = ("experiment", "fraction", "condition", "replicate")


def written_to(outcome, out, **changes):
    return replace(outcome, plan=replace(outcome.plan, out=out, library_out=None, **changes))


def report_of(outcome):
    """The page alone, without the cost of the tables."""
    return report_page(outcome, annotate(outcome), *writing._reviewed(outcome))


def with_runs(outcome, sources, names=None):
    """A study whose runs are copies of these, with some scatter in the protein quantities."""
    sources = list(sources)
    names = names or [f"plate{at // 96}_sample_{at:03}" for at in range(len(sources))]
    design, quantified = outcome.plan.design, outcome.quantified
    runs = [
        replace(design.runs[source], name=name, experiment=name, condition="")
        for source, name in zip(sources, names, strict=True)
    ]
    proteins, experiments = quantified.proteins, outcome.experiment_of_run[sources]
    scatter = np.random.default_rng(0).lognormal(0, 0.1, (len(quantified.groups), len(runs)))
    proteins = proteins._replace(
        intensity=proteins.intensity[:, experiments] * scatter,
        lfq=proteins.lfq[:, experiments] * scatter,
        ibaq=None,
        run_q_value=proteins.run_q_value[:, sources],
    )
    per_run = {
        name: [getattr(outcome, name)[source] for source in sources]
        for name in ("matches", "acquisitions", "calibrations", "checkpoints")
    }
    copies = replace(
        quantified,
        proteins=proteins,
        runs=tuple(quantified.runs[source] for source in sources),
        normalisation=quantified.normalisation[sources],
        ions=[quantified.ions[source] for source in sources],
    )
    plan = replace(outcome.plan, design=replace(design, runs=tuple(runs), sdrf=None))
    sites = replace(outcome.sites, runs=tuple(outcome.sites.runs[source] for source in sources))
    return replace(outcome, plan=plan, quantified=copies, sites=sites, **per_run)


def with_mobility(outcome):
    """Every match lies 0.02 above the library's 1/K0."""
    library = replace(outcome.library, mobility=(outcome.library.mz / 700).astype(np.float32))
    ends = np.array([0.5, 1.5])
    fit = Alignment(ends, ends + 0.02, np.full(2, 0.03))
    return replace(
        outcome,
        library=library,
        matches=[m._replace(mobility=library.mobility[m.entry] + 0.02) for m in outcome.matches],
        calibrations=[replace(found, mobility=fit) for found in outcome.calibrations],
    )


def with_design(outcome, *places):
    """Copies of the first run, each at an experiment, fraction, condition and replicate."""
    study = with_runs(outcome, [0] * len(places), [f"run{at}" for at in range(len(places))])
    runs = tuple(
        replace(run, path=run.path.with_stem(run.name), **dict(zip(_PLACE, place, strict=True)))
        for run, place in zip(study.plan.design.runs, places, strict=True)
    )
    design, proteins = replace(study.plan.design, runs=runs), study.quantified.proteins
    kept = slice(len(design.experiments))
    proteins = proteins._replace(intensity=proteins.intensity[:, kept], lfq=proteins.lfq[:, kept])
    quantified = replace(study.quantified, proteins=proteins)
    return replace(study, plan=replace(study.plan, design=design), quantified=quantified)
