"""Whether a prediction meets a limit. Every command's verdict is made here."""

from dataclasses import replace

from ..notices import Notice, objection, of_severity, warning
from ..results.findings import Interval
from ..results.predictions import BEATS_HAND_RULE, Prediction, Verdict
from .by_hand import BOLD_PARAMETERS, QUICKER_THAN_BY_HAND
from .precision import CAUTION, LEAST_FOR_INTERVAL


def slowest_reading(found: Prediction) -> float:
    """The time that has to meet the limit: the 95th percentile at its slowest, or else the hand rule's."""
    by_runs = found.judged.interval_95[1] if found.judged.interval_95 else found.judged.total_time["95"]
    return max(by_runs, found.by_hand.time if found.by_hand else 0)


def is_clear(found: Prediction, within: float) -> bool:
    """Whether no more runs could change the verdict. A few can show that a limit is missed, but not met."""
    if found.judged.total_time["50"] > within * (1 + CAUTION):
        return True
    if found.replicates < LEAST_FOR_INTERVAL or not (interval := found.judged.interval_95):
        return False
    return not interval[0] / (1 + CAUTION) <= within <= interval[1] * (1 + CAUTION)


def _doubts(found: Prediction, within: float) -> list[Notice]:
    """Why runs that are within the limit may not show that it is met."""
    if not (interval := found.judged.interval_95):
        text = (
            f"{found.replicates} runs are too few to bound the 95th percentile, so the verdict is "
            f"undecided: give --replicates {LEAST_FOR_INTERVAL} or more, or leave it out"
        )
        return [warning("too_few_runs", text)]
    if interval[1] > within:
        text = "its 95th percentile is within the limit, but too near to it for these runs to tell"
        return [warning("near_the_limit", text)]
    return []


def judged(found: Prediction, within: float) -> tuple[Verdict, list[Notice]]:
    """The verdict against a limit (s), and the prediction's notices with the reasons for it.

    Only a time over the limit gives "no", so no longer delay, larger crowd or narrower way can lift that.
    """
    # The hand calculation's own time is judged below, so the model's lead over it voids nothing.
    notices = [
        replace(notice, severity="warning") if notice.kind == QUICKER_THAN_BY_HAND else notice
        for notice in found.notices
    ]
    if found.judged.total_time["95" if found.interval_95 else "50"] > within:
        return "no", notices
    if (by_hand := found.by_hand) and by_hand.time > within:
        rule = "at the drill's flow" if found.calibrated else "by SFPE's flows"
        text = f"the model meets {within:g} s, but the hand calculation does not: {rule} {by_hand}"
        others = [notice for notice in notices if notice.kind != QUICKER_THAN_BY_HAND]
        return "no", [*others, objection("over_the_limit_by_hand", text)]
    if (doubts := _doubts(found, within)) or of_severity("objection", notices):
        return "undecided", notices + doubts
    if found.by_sfpe and found.by_sfpe.time > within:
        text = f"only the fit meets {within:g} s: by SFPE's flows {found.by_sfpe}"
        notices.append(warning(BEATS_HAND_RULE, text))
    return "yes", notices


def judged_inside(value: float, interval: Interval | None, limit: float, notices: list[Notice]) -> Verdict:
    """The verdict on a 95th percentile of a room's time or of a density, in a prediction with these notices.

    No hand calculation checks it, so runs that are far quicker than that cannot show it to be met.
    """
    if value > limit:
        return "no"
    is_bold = any(notice.kind == BOLD_PARAMETERS for notice in notices)
    is_doubtful = is_bold or of_severity("objection", notices) or not interval or interval[1] > limit
    return "undecided" if is_doubtful else "yes"
