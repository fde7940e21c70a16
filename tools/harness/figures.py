"""A measured figure of a benchmark."""

import resource
import statistics
from dataclasses import dataclass
from typing import Sequence


def processor_seconds() -> float:
    """Of all the programs that this script has run and waited for."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@dataclass
class Figure:
    what: str
    samples: Sequence[float]  # one for each repetition
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.median >= self.at_least
        return None if self.at_most is None else self.median <= self.at_most

    def cells(self) -> list[str]:
        """What, the median, the spread, the target and the verdict."""

        def shown(number: float) -> str:
            return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.3g}"

        spread = f"{shown(min(self.samples))} to {shown(max(self.samples))}"
        target = (
            f"≥ {self.at_least:g}"
            if self.at_least is not None
            else f"≤ {self.at_most:g}"
            if self.at_most is not None
            else ""
        )
        return [
            self.what,
            f"{shown(self.median)} {self.unit}".strip(),
            spread if len(self.samples) > 1 else "",
            target,
            {True: "met", False: "**missed**", None: ""}[self.met],
        ]
