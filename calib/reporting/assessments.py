"""The sections of a report that give an assessment."""

from ..measures.crowding import CONGESTED, SIGNIFICANT
from ..results.assessments import Assessment
from ..results.predictions import Comparison
from . import figures
from .html import Section, svg
from .wording.assessments import scenarios_table, tightest_margins
from .wording.phrases import number

_MOST_ROWS = 60


def _scenarios(found: Assessment) -> Section:
    text = (
        "The worst comes first. The median and the 95th percentile count from the alarm, and the RSET adds "
        "detection and alarm. The flow time is what the people at the slowest door or stair need by SFPE's "
        "hand calculation, without any waiting or walking. The density is not exceeded in 95% of cases."
    )
    allowed = found.criteria.allowed(aset) if (aset := found.criteria.aset) else 0
    chart = figures.comparison(
        Comparison(options=[*found.simulated], within=allowed if allowed > 0 else None)
    )
    return Section("Scenarios", text, table=scenarios_table(found), drawings=[svg(chart)])


def _no_way_out(found: Assessment) -> list[Section]:
    rows = [
        [scenario.name, group.group, group.storey or "–", str(group.people)]
        + [f"{along:.1f}" for along in group.positions.mean(axis=0)]
        for scenario in found.scenarios
        for group in scenario.stranded
    ]
    table = [["Scenario", "Who", "Storey", "People", "x (m)", "y (m)"], *rows]
    text = "These people can reach neither an exit nor a refuge. They are counted in one starting crowd."
    return [Section("No way out", text, table=table, names=3, most_rows=_MOST_ROWS)] if rows else []


def _rset(found: Assessment) -> Section:
    header = ["Scenario", "Detection (s)", "Alarm (s)", "Pre-movement (s)", "Travel (s)", "RSET (s)"]
    rows = [
        [
            scenario.name,
            *map(number, (rset.detection, rset.alarm, rset.pre_movement, rset.travel, rset.total)),
        ]
        for scenario in found.scenarios
        if (rset := scenario.rset)
    ]
    text = (
        "The required safe egress time, in 95% of cases. Pre-movement is that of the last person out, on "
        "average, and travel is the rest, with queueing."
    )
    if by_hand := [f"“{each.name}”" for each in found.scenarios if each.rset and each.rset.by_hand]:
        text += f" For {', '.join(by_hand)} the hand calculation is slower than the runs, and so it counts."
    return Section("RSET", text, table=[header, *rows])


def _criteria(found: Assessment) -> list[Section]:
    rows = [
        [f"{margin.name} ({margin.unit})", scenario.name]
        + [number(value, int(margin.unit != "s")) for value in (margin.required, margin.limit, margin.margin)]
        + [margin.verdict]
        for margin, scenario in tightest_margins(found)
    ]
    text = (
        "Each criterion in the scenario that is worst for it. A required time is the RSET times the safety "
        f"factor, {found.criteria.safety_factor:g}, and its limit is the available safe egress time (ASET)."
    )
    table = [["Criterion", "Worst scenario", "Required", "Limit", "Margin", "Meets"], *rows]
    return [Section("Margins", text, table=table, names=2, most_rows=_MOST_ROWS)] if rows else []


def _rooms(found: Assessment) -> list[Section]:
    before, rows = found.criteria.detection + found.criteria.alarm, []
    for index, room in reversed([*enumerate(found.as_designed.rooms)]):
        worst = max(found.simulated, key=lambda scenario: scenario.rooms[index].time["95"])
        times = [number(before + each.rooms[index].time["95"]) for each in (found.as_designed, worst)]
        rows.append(
            [room.label, room.storey or "–", worst.name, *times, number(found.criteria.rooms.get(room.name))]
        )
    text = (
        "When the last person has left each room, in 95% of cases, with detection and alarm and without the "
        "safety factor. Those who only pass through it count too."
    )
    table = [
        ["Room", "Storey", "Worst scenario", "As designed (s)", "At worst (s)", "Its own ASET (s)"],
        *rows,
    ]
    return [Section("Rooms", text, table=table, names=3, most_rows=_MOST_ROWS)] if rows else []


def _congestion(found: Assessment) -> Section:
    text = (
        f"By IMO MSC.1/Circ.1533, a place counts if it holds over {CONGESTED:g} people/m² for more than "
        f"{SIGNIFICANT:.0%} of the time. "
    )
    if not found.congestion:
        return Section("Crowding", text + "None does, in any scenario that was run.")
    rows = [
        [each.scenario, each.place, f"{100 * each.share:.0f}", f"{each.density:.1f}"]
        for each in found.congestion
    ]
    table = [
        ["Scenario", "Congested place", "Share of the time (%)", "Storey's highest density (1/m²)"],
        *rows,
    ]
    text += "These are the worst of each storey. Their figures are not exceeded in 95% of cases."
    return Section("Congestion", text, table=table, names=2, most_rows=_MOST_ROWS)


def sections(found: Assessment) -> list[Section]:
    return [
        _scenarios(found),
        *_no_way_out(found),
        _rset(found),
        *_criteria(found),
        *_rooms(found),
        _congestion(found),
    ]
