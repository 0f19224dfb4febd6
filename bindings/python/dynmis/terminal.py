"""The command's messages and progress bar, which all go to standard error."""

from __future__ import annotations

import math
import sys
from typing import Any

from .answer import Answer
from .engine import Reporter
from .errors import count
from .jobs import Job, Label


class Terminal(Reporter):
    """Shows a progress bar, unless standard error goes to a file."""

    def __init__(self) -> None:
        self.bar: Any = None

    def note(self, message: str) -> None:
        if self.bar is not None:
            self.bar.clear()
        print(message, file=sys.stderr, flush=True)

    def begin(self, stage: str, rows: int | None = None) -> None:
        self.end()
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = None if rows or stage in ("ranking", "reading") else "{desc} [{elapsed}]"
            self.bar = tqdm(
                desc=stage,
                total=rows,
                unit=" rows",
                unit_scale=True,
                bar_format=layout,
                leave=False,
            )

    def advance(self, rows: int) -> None:
        if self.bar is not None:
            self.bar.update(rows)

    def end(self) -> None:
        if self.bar is not None:
            self.bar.close()
        self.bar = None


def summary(job: Job, answer: Answer) -> str:
    """The command's last line."""
    return "; ".join(filter(None, [outcome(job, answer), answer.plan.spacing, answer.plan.method]))


def outcome(job: Job, answer: Answer) -> str:
    """How many rows were kept, and what is proved about the best that any choice could do."""
    if answer.plan.count is not None:
        return f"kept {answer.plan.count:,} of {count(answer.rows, 'row')}"
    stats = answer.stats()
    kept = f"kept {stats['members']:,} of {count(answer.rows, 'row')}"
    reached, bound = stats["members"], answer.bound
    if job.weight is not None:
        reached = answer.weight()
        kept += f", weighing {reached:,.10g}"
    if isinstance(job, Label):
        kept += f", all shown by zoom {job.last_zoom}"
    if reached >= bound * (1 - 1e-12):
        return f"{kept}: the best possible"
    if job.weight is None and not answer.optimized and bound >= stats["objects"]:
        return f"{kept} (--optimize searches for more, and proves how near the best that is)"
    share = math.floor(1000 * reached / bound) / 10
    verdict = f"{kept}: at least {share}% of the best possible, which is at most {bound:,.10g}"
    if job.priority or getattr(job, "largest_first", False):
        return f"{verdict} even without priorities"
    is_final = answer.optimized or not getattr(job, "displace", True)
    return verdict if is_final else f"{verdict} (--optimize narrows the gap)"
