"""The last stage: everything that a search writes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from maxdia_py.logs import current_warnings
from maxdia_py.output.export.files import export
from maxdia_py.output.saved_search import SavedSearch
from maxdia_py.output.search_outcome import SearchOutcome
from maxdia_py.output.writing import rewrite_warnings, write_outcome
from maxdia_py.pipeline.identified import Identified
from maxdia_py.quant.model import Quantified
from maxdia_py.results import Result


def write_results(identified: Identified, quantified: Quantified) -> Result:
    plan, settings = identified.plan, identified.plan.settings
    outcome, warnings = outcome_of(identified, quantified), current_warnings()
    write_outcome(outcome, partial(identified.map_runs, "Writing"))
    export(
        SavedSearch.open(plan.out),
        mztab=settings.write_mztab,
        msp=settings.write_mztab,
        sdrf=settings.write_sdrf,
        diann=settings.write_diann,
        msstats=settings.write_msstats,
        blib=settings.write_blib,
        library_out=plan.library_out,
    )
    if warnings.messages != outcome.logged_warnings:  # the writers had something to say
        rewrite_warnings(replace(outcome, logged_warnings=warnings.messages))
    result = Result(plan.out)
    warnings.repeat(result.warnings)  # so that the log has those about the tables too
    return result


def outcome_of(identified: Identified, quantified: Quantified) -> SearchOutcome:
    return SearchOutcome(
        plan=identified.plan,
        library=identified.library,
        decoys=identified.decoys,
        catalog=identified.catalog,
        matches=identified.runs,
        acquisitions=identified.acquisitions,
        calibrations=identified.calibrations,
        checkpoints=[run.to_json() for run in identified.stored_runs],
        quantified=quantified,
        classifier=identified.classifier,
        importance=identified.feature_importance,
        failed_runs={failure.run: failure.message for failure in identified.failed_runs},
        logged_warnings=current_warnings().messages,
        sites=identified.sites,
    )
