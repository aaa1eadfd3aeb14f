"""Wall time by stage. A stage that lasts shows that it is at work."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from maxdia_py.progress import progress


@dataclass
class Stopwatch:
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        with progress(name):
            yield
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - started
