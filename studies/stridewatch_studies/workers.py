"""A study's trials, measured side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Protocol, TypeVar

from stridewatch_core import InputError


class Named(Protocol):
    @property
    def name(self) -> str: ...


Item = TypeVar("Item", bound=Named)
Result = TypeVar("Result")


@dataclass(frozen=True, slots=True)
class Workers:
    """Threads are enough, since the time goes in kernels that release the GIL.

    Attributes:
        on_progress: Is told the task, the items done and their total.
        on_left_out: Is told of each item that could not be measured, and why.
    """

    count: int
    on_progress: Callable[[str, int, int], None]
    on_left_out: Callable[[str], None]

    def map(self, task: str, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The results in order. One bad trial does not cost the rest; if all are bad, the first says why."""
        pool = ThreadPoolExecutor(self.count)
        try:
            futures = [pool.submit(work, item) for item in items]
            self.on_progress(task, 0, len(items))
            for done, _ in enumerate(as_completed(futures), start=1):
                self.on_progress(task, done, len(items))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

        results, faults = [], []
        for item, future in zip(items, futures, strict=True):
            try:
                results.append(future.result())
            except InputError as error:
                faults.append(str(error) if str(error).startswith(item.name) else f"{item.name}: {error}")
        if faults and not results:
            raise InputError(faults[0])
        for fault in faults:
            self.on_left_out(f"Left out {fault}")
        return results
