"""Percentiles of any number of timings, in constant memory."""

import numpy as np

_STEPS_PER_DOUBLING = 32
_BATCH = 1 << 14
PERCENTILES = {"p50": 0.5, "p90": 0.9, "p99": 0.99, "p99.9": 0.999}


class Latencies:
    """In nanoseconds. Percentiles are right to about 1%; the mean and the worst are exact."""

    def __init__(self) -> None:
        self._counts = np.zeros(64 * _STEPS_PER_DOUBLING, np.int64)
        self._recent: list[int] = []
        self.count = self.total = 0
        self._worst = 0

    def add(self, nanoseconds: int) -> None:
        self.count += 1
        self.total += nanoseconds
        self._recent.append(nanoseconds)
        if len(self._recent) == _BATCH:
            self._sort_in()

    def _sort_in(self) -> None:
        steps = np.log2(np.maximum(self._recent, 1)) * _STEPS_PER_DOUBLING
        self._counts += np.bincount(steps.round().astype(np.int64), minlength=len(self._counts))
        self._worst, self._recent = max([self._worst, *self._recent]), []

    def summary(self) -> dict[str, int]:
        self._sort_in()
        steps = np.searchsorted(
            np.cumsum(self._counts), self.count * np.array([*PERCENTILES.values()])
        )
        times = np.minimum(2 ** (steps / _STEPS_PER_DOUBLING), self._worst).round().astype(int)
        percentiles = dict(zip(PERCENTILES, times.tolist(), strict=True))
        return {
            "count": self.count,
            "mean": self.total // self.count,
            **percentiles,
            "max": self._worst,
        }
