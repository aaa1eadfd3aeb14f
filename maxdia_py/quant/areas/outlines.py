"""A first shape for a peak that is plainly unlike the usual one, read off its fragments.

The fit rejects points far from its model, so it cannot find its way from the usual shape to that
of an overloaded, fronting or flat peak. The outline assumes no shape.
"""

from __future__ import annotations

import numpy as np

from maxdia_py.kernel import kernel
from maxdia_py.peaks.elution import (
    APEX,
    HALF_WIDTH_SIGMAS,
    LOG_SIGMA,
    LOG_TAILING,
    elution_profile,
)
from maxdia_py.quant.areas.integration_kernels import NO_SCAN_SECONDS, IonTraces

CLEAR_FLOORS, LEAST_IONS = 5.0, 5  # an outline takes this many fragments that stand this high
UNUSUAL = 1.4  # times the usual half width, on either side of the match


def starting_shapes(traces: IonTraces, usual: np.ndarray) -> np.ndarray:
    """The `usual` shapes (match, place), or what the outline says where it reaches far beyond."""
    seconds, fragments = traces.seconds[:, 1], traces.intensity[:, traces.level == 1]
    bell = elution_profile(seconds / np.exp(usual[:, LOG_SIGMA, None]).astype(np.float32)) ** 2
    core = np.einsum("mic,mc->mi", fragments, bell)
    is_clear = core > CLEAR_FLOORS * (traces.floor[:, 1] * bell).sum(axis=1, keepdims=True)
    rows = np.flatnonzero(is_clear.sum(axis=1) >= LEAST_IONS)
    scale = np.where(is_clear, core, np.nan)[rows, :, None]
    # The lower tercile of the fragments, since interference only adds. NaN sorts last.
    low = (is_clear[rows].sum(axis=1) - 1) // 3
    outlines = np.sort(fragments[rows] / scale, axis=1)[np.arange(len(rows)), low]
    shapes = usual.copy()
    _read_outlines(seconds, outlines, rows, shapes)
    return shapes


@kernel
def _read_outlines(
    seconds: np.ndarray, outlines: np.ndarray, rows: np.ndarray, shapes: np.ndarray
) -> None:
    for row in range(len(rows)):
        times, outline, shape = seconds[rows[row]], outlines[row], shapes[rows[row]]
        top = 0
        for column in range(len(times)):
            if abs(times[column]) < abs(times[top]):
                top = column
        start, end = _crossing(times, outline, top, -1), _crossing(times, outline, top, 1)
        for column in range(len(times)):
            if start <= times[column] <= end and outline[column] > outline[top]:
                top = column
        start, end = _crossing(times, outline, top, -1), _crossing(times, outline, top, 1)
        half_width = HALF_WIDTH_SIGMAS * np.exp(shape[LOG_SIGMA])
        if end - start > 2 * half_width and max(-start, end) > UNUSUAL * half_width:
            # Noise decides which scan of a flat top is the highest, so lean to the middle.
            apex = 0.7 * times[top] + 0.15 * (start + end)
            front, back = apex - start, end - apex
            shape[APEX] = apex
            shape[LOG_SIGMA] = np.log(front * back / HALF_WIDTH_SIGMAS**2) / 2
            shape[LOG_TAILING] = np.log(back / front) / 2


@kernel
def _crossing(times: np.ndarray, outline: np.ndarray, top: int, direction: int) -> float:
    """When the outline falls to half its height at `top`, or else its last scan."""
    last, column, half = top, top + direction, outline[top] / 2
    while 0 <= column < len(times):
        if times[column] < NO_SCAN_SECONDS:
            if outline[column] < half:
                part = (outline[last] - half) / (outline[last] - outline[column])
                return times[last] + part * (times[column] - times[last])
            last = column
        column += direction
    return times[last]
