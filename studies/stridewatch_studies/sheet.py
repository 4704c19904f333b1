"""Measures as tidy rows, in which a missing value keeps its reason."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from stridewatch_core import InputError

Row = dict[str, Any]


class Sheet:
    """The rows of one signal. Each holds `labels`, then measure, value, unit, parameters and note."""

    def __init__(self, **labels: str) -> None:
        self.rows: list[Row] = []
        self._labels = labels

    def add(
        self,
        measure: str,
        value: float,
        unit: str,
        parameters: Mapping[str, object] | None = None,
        note: str = "",
    ) -> None:
        settings = (
            f"{name}={each:.6g}" if isinstance(each, float) else f"{name}={each}"
            for name, each in (parameters or {}).items()
        )
        self.rows.append(
            {
                **self._labels,
                "measure": measure,
                "value": float(value),
                "unit": unit,
                "parameters": " ".join(settings),
                "note": note or ("too few matches to define it" if math.isnan(value) else ""),
            }
        )

    @contextmanager
    def attempt(self, measure: str) -> Iterator[None]:
        """If the signal is refused in here, `measure` is missing with that reason, and the rest go on."""
        try:
            yield
        except InputError as error:
            self.add(measure, math.nan, "", note=str(error))
