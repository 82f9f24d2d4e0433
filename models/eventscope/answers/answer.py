"""`Answer`: what the events say to one question."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from eventscope.results.chart import Chart
from eventscope.results.kinds import number

QUESTIONS = {
    "excitation": "Does an event make the next likelier?",
    "regulation": "Does an event hold the next back?",
    "memory": "Do gaps depend on earlier gaps?",
    "cycle": "Does the rate repeat?",
    "drift": "Does the rate change over the window?",
}
# The chance of a wrong yes when the rival explanation holds exactly. The rest of 5% is for rivals that don't.
LEVEL = 0.01
MORE_EVENTS = "More events would tell."

Word = Literal["yes", "no", "unclear"]


class Size(NamedTuple):
    """An effect with its 95% interval."""

    name: str = ""
    mean: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    def __str__(self) -> str:
        for digits in (2, 3, 4):
            mean, lower, upper = (number(round(x, 3), digits) for x in self[1:])
            if lower != upper:
                break
        return f"{self.name}: {mean} ({lower} to {upper})" if self.name else ""


@dataclass(frozen=True, eq=False)
class Answer:
    """A `no` rules out an effect of the size that its `evidence` states. Only a cycle has a `period`."""

    key: str
    answer: Word
    evidence: str
    size: Size = field(default_factory=Size)
    chart: Chart | None = field(default=None, repr=False)
    period: float | None = None

    @property
    def question(self) -> str:
        return QUESTIONS[self.key]

    def __str__(self) -> str:
        size = f" {self.size}." if self.size.name else ""
        return f"{self.question} {self.answer.capitalize()}. {self.evidence}{size}"
