"""The compiled part of MaxLFQ.

For one protein, `logs` and `variance` hold one row a sample, the sample with most precursors first,
and one column a signal; a missing signal has a log of minus infinity. Precursor p has the columns
`offsets[p]:offsets[p + 1]`.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import allocating_kernel

# Cox et al. 2014: between these quotients of all to shared precursors, the ratio of two samples
# moves from the median of the shared signals to the ratio of the sums.
STABILISE_FROM = 2.5
STABILISE_FULLY = 5.0
OUTLYING = 2.0  # standard deviations at which a signal has half its weight in a robust mean


@allocating_kernel
def fit_profiles(
    all_logs: np.ndarray,
    all_variance: np.ndarray,
    precursor_offsets: np.ndarray,
    protein_offsets: np.ndarray,
    ranking: np.ndarray,
    counts: np.ndarray,
    totals: np.ndarray,
    min_count: int,
    links: int,
    all_pairs_up_to: int,
    weighted: bool,
    stabilise: bool,
    averaged: bool,
) -> np.ndarray:
    """Intensities (protein, sample), from the signals (signal, sample) of many proteins.

    Each protein has a row that ranks the samples, and one each of their precursors and their sums.
    """
    lfq = np.zeros(totals.shape)
    for protein in range(len(lfq)):
        size, ranked = 0, ranking[protein]
        while size < len(ranked) and counts[protein, ranked[size]] >= min_count:
            size += 1
        if size == 0:
            continue
        offsets = precursor_offsets[
            protein_offsets[protein] : protein_offsets[protein + 1] + 1
        ].copy()
        first, signals = offsets[0], offsets[-1] - offsets[0]
        for precursor in range(len(offsets)):
            offsets[precursor] -= first
        logs, variance = np.empty((size, signals)), np.empty((size, signals))
        own_counts, log_totals = np.empty(size, np.int64), np.empty(size)
        for row in range(size):
            own_counts[row] = counts[protein, ranked[row]]
            log_totals[row] = np.log(totals[protein, ranked[row]])
            for signal in range(signals):
                logs[row, signal] = all_logs[first + signal, ranked[row]]
                variance[row, signal] = all_variance[first + signal, ranked[row]]
        own_links = links if size > all_pairs_up_to else size
        levels, component = fit_profile(
            logs,
            variance,
            offsets,
            own_counts,
            log_totals,
            min_count,
            own_links,
            weighted,
            stabilise,
            averaged,
        )
        _scale_largest_set(levels, component, ranked, totals[protein], lfq[protein])
    return lfq


@allocating_kernel
def _scale_largest_set(
    levels: np.ndarray,
    component: np.ndarray,
    samples: np.ndarray,
    totals: np.ndarray,
    lfq: np.ndarray,
) -> None:
    """Sets of samples that no ratio joins have no known relation, so only one set gets values."""
    sizes, largest = np.zeros(len(levels), np.int64), 0
    for own in component:
        sizes[own] += 1
    for own in range(len(sizes)):
        if sizes[own] > sizes[largest]:
            largest = own
    total = fitted = 0.0
    for row in range(len(levels)):
        if component[row] == largest:
            lfq[samples[row]] = np.exp(levels[row])
            total += totals[samples[row]]
            fitted += lfq[samples[row]]
    for sample in range(len(lfq)):
        lfq[sample] *= total / fitted


@allocating_kernel
def fit_profile(
    logs: np.ndarray,
    variance: np.ndarray,
    offsets: np.ndarray,
    precursor_counts: np.ndarray,
    log_totals: np.ndarray,
    min_count: int,
    links: int,
    weighted: bool,
    stabilise: bool,
    averaged: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Log levels of the samples, and for each the first sample to which ratios join it."""
    pairs, component = choose_pairs(logs, offsets, min_count, links)
    ratios, weights = np.empty(len(pairs)), np.empty(len(pairs))
    values, shares = np.empty(logs.shape[1]), np.empty(logs.shape[1])
    for pair in range(len(pairs)):
        a, b, shared = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        count, precision = 0, 0.0
        for signal in range(logs.shape[1]):
            if logs[a, signal] > -np.inf and logs[b, signal] > -np.inf:
                values[count] = logs[a, signal] - logs[b, signal]
                shares[count] = 1 / (variance[a, signal] + variance[b, signal]) if weighted else 1
                precision += shares[count]
                count += 1
        ratios[pair] = weighted_median(values, shares, count)
        weights[pair] = precision if weighted else 1.0
        if averaged:
            ratios[pair] = robust_mean(values, shares, count, ratios[pair])
        quotient = max(precursor_counts[a], precursor_counts[b]) / shared
        if stabilise and quotient > STABILISE_FROM:
            blend = min((quotient - STABILISE_FROM) / (STABILISE_FULLY - STABILISE_FROM), 1.0)
            ratios[pair] += blend * (log_totals[a] - log_totals[b] - ratios[pair])
    return least_squares_levels(pairs, ratios, weights, len(logs)), component


@allocating_kernel
def choose_pairs(
    logs: np.ndarray, offsets: np.ndarray, min_count: int, links: int
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of (sample, sample, shared precursors), and each sample's component.

    A sample is paired with the first `links` earlier samples that share enough precursors with it.
    More pairs are added until the samples are as connected as all pairs would make them.
    """
    samples = len(logs)
    pairs = np.empty((samples * (links + 1), 3), np.int64)
    component = np.empty(samples, np.int64)
    count, components = 0, 0
    for a in range(samples):
        component[a] = a
        components += 1
        made = 0
        for b in range(a):
            if made >= links and components == 1:
                break
            if made >= links and component[a] == component[b]:
                continue
            shared = _shared_precursors(logs, offsets, a, b)
            if shared < min_count:
                continue
            pairs[count, 0], pairs[count, 1], pairs[count, 2] = a, b, shared
            count += 1
            made += 1
            kept, merged = min(component[a], component[b]), max(component[a], component[b])
            if kept != merged:
                components -= 1
                for sample in range(merged, a + 1):
                    if component[sample] == merged:
                        component[sample] = kept
    return pairs[:count], component


@allocating_kernel
def _shared_precursors(logs: np.ndarray, offsets: np.ndarray, a: int, b: int) -> int:
    shared = 0
    for precursor in range(len(offsets) - 1):
        for signal in range(offsets[precursor], offsets[precursor + 1]):
            if logs[a, signal] > -np.inf and logs[b, signal] > -np.inf:
                shared += 1
                break
    return shared


@allocating_kernel
def weighted_median(values: np.ndarray, weights: np.ndarray, count: int) -> float:
    """Of the first `count` values, which get sorted. With equal weights it is the median.

    Each value stands at the middle of its weight, and the result is interpolated between them.
    """
    gap = 1
    while 3 * gap + 1 < count:
        gap = 3 * gap + 1
    while gap:  # Shell sort: NumPy's sorts take Numba seconds to compile.
        for start in range(gap, count):
            value, weight, place = values[start], weights[start], start
            while place >= gap and values[place - gap] > value:
                values[place], weights[place] = values[place - gap], weights[place - gap]
                place -= gap
            values[place], weights[place] = value, weight
        gap //= 3
    remaining = -weights[0] / 2
    for place in range(count):
        remaining += weights[place] / 2
    for place in range(count - 1):
        step = (weights[place] + weights[place + 1]) / 2
        if remaining < step:
            return values[place] + (values[place + 1] - values[place]) * remaining / step
        remaining -= step
    return values[count - 1]


@allocating_kernel
def robust_mean(values: np.ndarray, precisions: np.ndarray, count: int, median: float) -> float:
    """Of the first `count` values: as safe from outliers as their median, and more precise."""
    mean = median
    for _ in range(3):
        total = weights = 0.0
        for place in range(count):
            weight = 1 / (1 / precisions[place] + ((values[place] - mean) / OUTLYING) ** 2)
            total += weight * values[place]
            weights += weight
        mean = total / weights
    return mean


@allocating_kernel
def least_squares_levels(
    pairs: np.ndarray, ratios: np.ndarray, weights: np.ndarray, samples: int
) -> np.ndarray:
    """The x that minimises sum(weight * (x[a] - x[b] - ratio) ** 2), up to a constant.

    Conjugate gradients with the diagonal as preconditioner, so the cost follows the pairs.
    """
    levels, residual, degree = np.zeros(samples), np.zeros(samples), np.zeros(samples)
    direction, image = np.zeros(samples), np.zeros(samples)
    for pair in range(len(pairs)):
        for side in range(2):
            residual[pairs[pair, side]] += (1 - 2 * side) * weights[pair] * ratios[pair]
            degree[pairs[pair, side]] += weights[pair]
    previous = np.inf
    for _ in range(2 * samples):
        size, scale = 0.0, 0.0
        for sample in range(samples):
            if degree[sample] > 0:
                size += residual[sample] ** 2 / degree[sample]
                scale += degree[sample]
        if size <= 1e-20 * scale:
            break
        for sample in range(samples):
            if degree[sample] > 0:
                direction[sample] *= size / previous
                direction[sample] += residual[sample] / degree[sample]
            image[sample] = 0.0
        curvature = 0.0
        for pair in range(len(pairs)):
            difference = direction[pairs[pair, 0]] - direction[pairs[pair, 1]]
            image[pairs[pair, 0]] += weights[pair] * difference
            image[pairs[pair, 1]] -= weights[pair] * difference
            curvature += weights[pair] * difference**2
        for sample in range(samples):
            levels[sample] += size / curvature * direction[sample]
            residual[sample] -= size / curvature * image[sample]
        previous = size
    return levels
