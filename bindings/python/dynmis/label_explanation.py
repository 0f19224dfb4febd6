"""An answer that returns every label, and says what keeps each one from coming sooner."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

from .answer import Answer
from .jobs import Job, Label


class ExplainedLabels(Answer):
    """Unlike a kept shape, a label that is shown may have a blocker too, if it comes late."""

    @property
    def returned(self) -> Sequence[int]:
        return range(self.rows)

    def column(self, name: str) -> Iterable[Any]:
        if name == "blocked_by":
            pairs = iter(self.solver.rows("blockers"))
            values = {row: blocker + 1 for row, blocker in zip(pairs, pairs)}
        elif name in ("minzoom", "anchor"):
            values = dict(zip(self.members, super().column(name)))
        else:
            return super().column(name)
        return map(values.get, self.returned)


def as_asked(job: Job, answer: Answer) -> Answer:
    """The same answer, or its explanation if it is about labels and the user asked for one."""
    if not (isinstance(job, Label) and job.explain):
        return answer
    fields = dataclasses.fields(answer)
    return ExplainedLabels(**{field.name: getattr(answer, field.name) for field in fields})
