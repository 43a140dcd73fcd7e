"""What the two MIRPLib formats share (Papageorgiou et al., EJOR 2014)."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import inf, isfinite
from pathlib import Path
from typing import Any

from mirp.core.errors import InputError, InstanceError, listed


class Fields:
    """Labelled rows of one part of a file, with messages that name the place of a fault."""

    def __init__(self, where: str, rows: Mapping[str, tuple[int, list[str]]]) -> None:
        self.where, self.rows = where, rows

    def words(self, label: str, count: int = 1) -> list[str]:
        line, words = self.rows.get(label, (None, []))
        if len(words) < count:
            problem = f"has no {label}" if line is None else f"line {line}: {label} is too short"
            raise InputError(
                f"{self.where}: {problem}. The file is truncated or damaged; fetch it again."
            )
        return words

    def numbers(self, label: str, count: int = 1) -> list[float]:
        words = self.words(label, count)
        try:
            if all(map(isfinite, numbers := [float(word) for word in words])):
                return numbers
        except ValueError:
            pass
        line = self.rows[label][0]
        raise InputError(
            f"{self.where}, line {line}: {label} holds a value that is no number. Correct it."
        )

    def number(self, label: str) -> float:
        return self.numbers(label)[0]

    def whole(self, label: str) -> int:
        return int(self.number(label))

    def pick(self, label: str, index: float, choices: list[Any]) -> Any:
        if index not in range(len(choices)):
            place = f"{self.where}, line {self.rows[label][0]}"
            raise InputError(
                f"{place}: {label} {index:g} is unknown. Give 0 to {len(choices) - 1}."
            )
        return choices[int(index)]


def settings(meta: Fields) -> dict[str, Any]:
    return {
        "horizon": meta.whole("numPeriods"),
        "unit": "kt",
        "currency": "k$",
        "penalty_discount": meta.number("spotMarketDiscountFactor"),
        "attempt_cost": meta.number("attemptCost"),
        "early_finish_reward": meta.number("perPeriodRewardForFinishingEarly"),
    }


def spot_market(meta: Fields, first_rate: float) -> dict[str, Any]:
    return {
        "breach": "lost",
        "penalty": meta.number("spotMarketPricePerUnit"),
        "daily_loss_share": meta.number("constantForSinglePeriodAlphaSlack"),
        "total_loss_limit": meta.number("constantForCumulativeAlphaSlack") * first_rate or inf,
    }


@contextmanager
def faults_located_in(path: Path) -> Iterator[None]:
    try:
        yield
    except InstanceError as error:
        raise InputError(listed(f"{path}, {fault}" for fault in error.faults)) from None
