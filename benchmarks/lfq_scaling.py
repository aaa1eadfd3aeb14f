"""Time normalisation and MaxLFQ on made-up signals, for growing numbers of samples.

python benchmarks/lfq_scaling.py [--samples 100 300 1000] [--proteins 5000] [--threads 2]
"""

from __future__ import annotations

import argparse
import resource
import sys
import time

import numpy as np

from maxdia_py.quant.fractions import Layout
from maxdia_py.quant.maxlfq import LfqRules, Signals, lfq_intensities
from maxdia_py.quant.normalisation.scales import Measured, normalise

RULES = LfqRules(weighted=True, stabilise=True, links=3, averaged=True)
IONS = 7
PROTEINS_A_BLOCK = 100
DETECTION_LIMIT = 2000.0


def measure(samples: int, proteins: int, threads: int) -> tuple[float, float, float]:
    """Seconds for normalisation and for MaxLFQ, and the median absolute log2 error."""
    rng = np.random.default_rng(1)
    protein = np.repeat(np.arange(proteins), 1 + rng.geometric(1 / 7, proteins))
    truth = rng.lognormal(0, 0.2, (proteins, samples)).astype(np.float32)
    truth[: proteins // 4, samples // 2 :] *= 3
    intensity = truth[protein] * rng.lognormal(9, 1.5, (len(protein), 1)).astype(np.float32)
    intensity *= rng.lognormal(0, 0.4, samples).astype(np.float32)
    intensity *= _noise(rng, intensity.shape)
    intensity[intensity < DETECTION_LIMIT] = 0

    started = time.perf_counter()
    layout = Layout(np.arange(samples), np.zeros(samples, int))
    times = rng.random(len(protein))
    by_run = np.ascontiguousarray(intensity.T)
    measured = Measured(by_run, protein, np.broadcast_to(times, by_run.shape))
    normalisation = normalise(measured, layout, RULES.links, threads=threads)
    for sample in range(samples):
        intensity[:, sample] *= normalisation.at(sample, times)
    normalising, solving, errors = time.perf_counter() - started, 0.0, []

    for first in range(0, proteins, PROTEINS_A_BLOCK):
        block = truth[first : first + PROTEINS_A_BLOCK]
        rows = np.arange(*np.searchsorted(protein, [first, first + len(block)])).repeat(IONS)
        ions = intensity[rows] * _noise(rng, (len(rows), samples))
        signals = Signals(protein[rows] - first, rows, ions, np.full_like(ions, 0.02))
        started = time.perf_counter()
        lfq = lfq_intensities(signals, len(block), RULES)
        solving += time.perf_counter() - started
        for found, true in zip(lfq, block, strict=True):
            if np.count_nonzero(found) > 1:
                error = np.log2(found[found > 0] / true[found > 0])
                errors.append(np.median(np.abs(error - np.median(error))))
    return normalising, solving, float(np.median(errors))


def _noise(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return np.exp(0.1 * rng.standard_normal(shape, np.float32))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, nargs="+", default=[100, 300, 1000])
    parser.add_argument("--proteins", type=int, default=5000)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    measure(30, 10, 1)  # compiles the kernels
    print("samples  normalisation s  MaxLFQ s  CPU s in all  peak GB  median |log2 error|")
    for samples in sorted(options.samples):
        started = time.process_time()
        normalising, solving, error = measure(samples, options.proteins, options.threads)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
        print(
            f"{samples:7}  {normalising:15.1f}  {solving:8.1f}  "
            f"{time.process_time() - started:12.1f}  {gigabytes:7.2f}  {error:19.3f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
