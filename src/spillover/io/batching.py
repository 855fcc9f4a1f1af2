"""Gathering a large table batch by batch."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

Batch = TypeVar("Batch")


class Growing:
    """An array that grows by batches. Memory that is reserved and never written costs nothing."""

    def __init__(self, kind: type, expected: int) -> None:
        self._array: Any = np.empty(expected * 5 // 4, kind)
        self._size = 0

    def extend(self, values: Any) -> None:
        if values is None:
            return
        end = self._size + values.size
        if end > self._array.size:
            old, self._array = self._array, np.empty(2 * end, self._array.dtype)
            self._array[: self._size] = old[: self._size]
        self._array[self._size : end], self._size = values, end

    def values(self) -> Any:
        """The array, or None if nothing was added."""
        return self._array[: self._size] if self._size else None


def one_ahead(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Prepare the next batch on another thread while the caller works on this one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(lambda: next(batches, None))
        while (batch := coming.result()) is not None:
            coming = pool.submit(lambda: next(batches, None))
            yield batch
