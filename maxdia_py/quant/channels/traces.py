"""The traces of all channels on one time axis, so that one elution profile is fitted to them.

A clear channel then gives a faint one its shape, and shows which of its points are interfered.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from maxdia_py.quant.areas.integration_kernels import NO_SCAN_SECONDS, IonTraces


def joint_traces(channels: Sequence[IonTraces], leading: np.ndarray) -> IonTraces:
    """The ions of one channel after another, at the scans of each match's `leading` channel.

    Each channel's times count from its own apex. Channels in one window without a shift in time
    have the same scans, and stay as they are.
    """
    columns, every = max(own.seconds.shape[2] for own in channels), np.arange(len(leading))

    def of_leading(parts: list[np.ndarray], filler: float) -> np.ndarray:
        whole = np.full((len(parts), len(leading), 2, columns), filler, np.float32)
        for padded, part in zip(whole, parts, strict=True):
            padded[..., : part.shape[2]] = part
        return whole[leading, every]

    seconds = of_leading([own.seconds for own in channels], NO_SCAN_SECONDS)
    floor = of_leading([own.floor for own in channels], 1.0)
    intensity = np.concatenate([_resampled(own, seconds) for own in channels], axis=1)
    return IonTraces(seconds, floor, intensity, np.concatenate([own.level for own in channels]))


def _resampled(traces: IonTraces, seconds: np.ndarray) -> np.ndarray:
    """Linear between the two scans around each time, which keeps the area."""
    known = traces.seconds < NO_SCAN_SECONDS
    first = known.argmax(axis=2)[..., None]
    last = np.maximum(first + known.sum(axis=2, keepdims=True) - 1, first)
    passed = (traces.seconds[:, :, None] <= seconds[..., None]).sum(axis=3, dtype=np.int16)
    before = np.clip(first + passed - 1, first, last)
    after = np.minimum(before + 1, last)
    start, end = (np.take_along_axis(traces.seconds, at, 2) for at in (before, after))
    part = ((seconds - start) / np.maximum(end - start, 1e-3)).clip(0, 1)[:, traces.level]
    low, high = (
        np.take_along_axis(traces.intensity, at[:, traces.level], 2) for at in (before, after)
    )
    floor = np.take_along_axis(traces.floor, before, 2)[:, traces.level]
    between = low + part * (high - low)
    # Nothing recorded means "below the floor", which a small number would not say.
    is_seen = (np.where(part < 0.5, low, high) > 0) | (between > floor)
    return between * is_seen * (seconds < NO_SCAN_SECONDS)[:, traces.level]
