"""A study as the runner sees it. One that is no sweep asks its own questions, through whole jobs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from calib.job import Job
from calib.reporting.html import Section
from calib.reporting.wording.phrases import aligned
from sim_core.parameters import unknown


@dataclass(frozen=True)
class StudyOptions:
    """The options of `python -m experiments`, and where to work."""

    changes: dict[str, list[Any]]
    replicates: int | None
    full: bool
    folder: Path
    job: Job

    def chosen(self, **known: Sequence[str]) -> dict[str, list[str]]:
        """What --set picks of each of these lists. By default, all."""
        if strangers := self.changes.keys() - known.keys():
            raise unknown("name in this study:", min(strangers), known)
        picked = {}
        for name, options in known.items():
            spelled = {option.lower(): option for option in options}
            wanted = [str(value).lower() for value in self.changes.get(name, options)]
            if strangers := set(wanted) - spelled.keys():
                raise unknown(f"value for {name}:", min(strangers), options)
            picked[name] = [spelled[value] for value in wanted]
        return picked


def _all_lines(sections: list[Section]) -> list[str]:
    lines = []
    for section in sections:
        lines += [section.title, *(notice.text for notice in section.notices), *section.lines]
        lines += [*aligned(section.table), ""]
    return lines


@dataclass(frozen=True)
class CustomStudy:
    """`run` returns the records for `--json` and the sections of the page, which `in_words` prints.

    A study that keeps runs in its own folder says what else decides them, in `identity` and `computed_by`.
    """

    name: str
    run: Callable[[StudyOptions], tuple[list[Any], list[Section]]]
    identity: dict[str, Any] | None = None
    computed_by: dict[str, str] = field(default_factory=dict)
    in_words: Callable[[list[Section]], list[str]] = _all_lines
