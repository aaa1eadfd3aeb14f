"""One quick look at every pair of a digest in every run, with no features and no classifier."""

from __future__ import annotations

from functools import reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from maxdia_py.calibration.model import Calibration
from maxdia_py.channels.libraries import channel_pairs
from maxdia_py.fdr.error_rates import compete, q_values
from maxdia_py.library.entries import take_library
from maxdia_py.library.prediction.predictor import FRAGMENTS_PREDICTED, Predictor
from maxdia_py.matching.lanes import Lanes
from maxdia_py.matching.matches import Matches, join
from maxdia_py.matching.queries import Queries, make_queries
from maxdia_py.parallel import chunks, thread_map
from maxdia_py.pipeline.identification import Engine, SearchLibrary
from maxdia_py.pipeline.run_tasks import RunSearch
from maxdia_py.progress import progress
from maxdia_py.quant.observed_library import CONFIDENT_Q_VALUE, Examples
from maxdia_py.rescoring.preselection import Screened
from maxdia_py.storage.checkpoints import EXPERIMENT, arrays_of
from maxdia_py.storage.file_format import Packing
from maxdia_py.storage.keys import key_of
from maxdia_py.storage.slots import Slot, StoredRun

STAGE = "Predicting the library"
ENTRIES_A_BLOCK = 32_768
_BLOCKS = "screened-block"


class Screening(NamedTuple):
    pooled: Screened
    rt: np.ndarray  # predicted, an entry
    runs: dict[str, tuple[StoredRun, Slot]]

    def examples_of(self, run: str) -> Examples:
        return self.runs[run][1].load().record(Examples, "examples.")


def predicted(
    library: SearchLibrary,
    rows: np.ndarray,
    predictor: Predictor,
    threads: int,
    most: int = FRAGMENTS_PREDICTED,
) -> SearchLibrary:
    targets = predictor.predict(take_library(library.targets, rows), threads, most)
    decoys = take_library(library.decoys, rows)
    return SearchLibrary(targets, predictor.predict_decoys(decoys, targets, threads, most))


def screen(
    engine: Engine,
    digest: SearchLibrary,
    sample: np.ndarray,
    predictor: Predictor,
    key: str,
    only: list[str] | None,
) -> Screening:
    """The `sample` of the digest calibrates the runs. `key` stands for digest and predictor."""
    with engine.stopwatch.stage(STAGE):
        calibrating = predicted(digest, sample, predictor, engine.plan.threads)
        blocks, rt = _predict_blocks(engine, digest, predictor, key)
    searches = engine.calibrate(calibrating, "screening-", only)
    slots = {name: own.run.calibration_slot.next("screened", key) for name, own in searches.items()}
    arguments = {name: (searches[name], blocks, len(rt), slot) for name, slot in slots.items()}
    engine.for_each_run("Screening", screen_run, arguments)
    engine.store.remove_stale(EXPERIMENT, _BLOCKS)
    runs = {n: (searches[n].run, slot) for n, slot in slots.items() if n not in engine.failures}
    each = (slot.load().record(Screened) for _, slot in runs.values())
    return Screening(reduce(Screened.best_with, each, Screened.none(len(rt))), rt, runs)


def _predict_blocks(
    engine: Engine, digest: SearchLibrary, predictor: Predictor, key: str
) -> tuple[list[Slot], np.ndarray]:
    """Stored one by one, so that the spectra of the whole digest are never in memory. A block is a
    narrow range of m/z, and so meets the peaks of few windows."""
    order, slots = np.argsort(digest.targets.mz, kind="stable"), engine.plan.settings.score_n
    rt = np.empty(len(order), np.float32)

    def predict_block(part: slice) -> list[Slot]:
        rows, blocks = np.sort(order[part]), []
        targets, decoys, _ = predicted(digest, rows, predictor, 1, slots)
        rt[rows] = targets.rt
        for channel, pair in channel_pairs(targets, decoys, engine.plan.labels):
            queries = make_queries(*pair, slots)
            queries = queries._replace(  # placing reads no sequence
                ladders=queries.ladders[:, :0].copy(), residues=queries.residues[:, :0].copy()
            )
            blocks.append(Slot(engine.store, EXPERIMENT, _BLOCKS, key_of(key, part.start, channel)))
            arrays = arrays_of(queries) | {"rows": rows.astype(np.int32)}
            engine.store.save(EXPERIMENT, _BLOCKS, blocks[-1].key, arrays)
        return blocks

    parts = chunks(len(order), ENTRIES_A_BLOCK)
    with progress("Predicting the digest", len(parts)) as work:
        by_part = thread_map(work.counting(predict_block), parts, engine.plan.threads)
    return list(chain.from_iterable(by_part)), rt


def screen_run(
    search: RunSearch, blocks: list[Slot], entries: int, screened: Slot, *, threads: int
) -> None:
    if screened.is_filled():
        return
    matcher, calibration = search.matcher(1), search.run.calibration()

    def place(block: Slot) -> Matches:
        stored = block.load()
        own = matcher.with_queries(stored.record(Queries))
        limits = calibration.constraints(own.peaks, own.queries, last_round=False)
        found = own.best_positions(limits, own.is_in_range, own.queries.fragment_mz.shape[1])
        return found._replace(query=2 * stored.arrays["rows"][found.entry] + found.is_decoy)

    with progress("Screening the digest", len(blocks)) as work:
        matches = join(thread_map(work.counting(place), blocks, threads))
    matches = matches.take(compete(matches.evidence, matches.entry, matches.is_decoy))
    found = Screened.none(entries)
    found.evidence[matches.entry] = matches.evidence
    found.is_decoy[matches.entry] = matches.is_decoy
    examples = _examples(matches, calibration, matcher.lanes)
    screened.fill(
        arrays_of(found.as_log_odds()) | arrays_of(examples, "examples."), packing=Packing()
    )


def _examples(matches: Matches, calibration: Calibration, lanes: Lanes) -> Examples:
    is_confident = q_values(matches.evidence, matches.is_decoy) <= CONFIDENT_Q_VALUE
    sure = matches.take(is_confident & ~matches.is_decoy)
    rt = np.where(calibration.retention is None, np.nan, calibration.library_scale(sure.seconds))
    seconds, rt, mobility = np.array([sure.seconds, rt, sure.mobility], np.float32)
    return Examples(sure.entry, sure.evidence, seconds, rt, mobility, lanes.first_window(sure.lane))
