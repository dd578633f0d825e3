"""What the words of a header or a label say. They may give a column a role, but never make a count vanish."""

import re

from ..words import is_just, meaning, mentions, words

__all__ = ["is_just", "meaning", "mentions", "words"]

TIME = meaning("time", "exit_time")
INTERVAL_START, INTERVAL_END = meaning("interval_start"), meaning("interval_end")
PEOPLE = meaning("people")
COUNT = meaning("people", "counted", "total", "cumulative", "remaining")
WAY_OUT, PLACE = meaning("way_out"), meaning("way_out", "side")
LEAVING, BEFORE_LEAVING = meaning("leaving", "exit_time"), meaning("before_leaving")
ALARM, SUMMARY = meaning("alarm"), meaning("summary")
FACT = meaning("fact", "alarm", "observer")
IDENTIFIER, RANK = meaning("identifier", "row_name"), meaning("rank")
_MEASURE = meaning("measure", "percent")

_UNITS = {
    "mm:ss:cc": r"mm? ss (cc|cs|hh|ms|xx)|hundredths|centis\w*",
    "hh:mm:ss": r"hh? mm ss|чч мм сс",
    "mm:ss": rf"mm? ss|мм сс|({meaning('minute')}) ({meaning('second')})",
    "hh:mm": r"hh? mm|чч мм",
    "ms": meaning("millisecond"),
    "min": meaning("minute"),
    "h": meaning("hour"),
    "frames": meaning("frame"),
    "s": meaning("second"),
}
ANY_UNIT = "|".join(_UNITS.values())
_RATE = re.compile(rf"flow|rate|(per[\s_]+|/\s*)({meaning('second', 'minute', 'hour')})\b", re.I)


def name_of(header: str) -> str:
    """The header without its unit."""
    return re.split(r"[(\[/]", header)[0].strip() or header


def names_of(headers: list[str]) -> list[str]:
    """The headers without their units, unless the brackets tell them apart, as in "Exit (north)"."""
    names = [*map(name_of, headers)]
    return [header if names.count(name) > 1 else name for header, name in zip(headers, names, strict=True)]


def units_in(text: str) -> list[str]:
    """A clock's format counts as one unit, and not as those that it consists of."""
    found = [unit for unit, pattern in _UNITS.items() if mentions(text, pattern)]
    return found[:1] if found and ":" in found[0] else found


def is_rate(header: str) -> bool:
    return bool(_RATE.search(header))


def is_percent(header: str) -> bool:
    return "%" in header or mentions(header, meaning("percent"))


def is_measure(header: str) -> bool:
    """A header must consist of such words alone: "Age" and "Flow (1/s)" do, but not "Floor 2" or "Age
    18-30".
    """
    name = name_of(header)
    return is_percent(header) or (
        mentions(name, _MEASURE)
        and is_just(name, rf"(({_MEASURE}|{meaning('qualifier')}) ?)+")
        and not re.search(r"\d", name)
    )


def is_place(header: str) -> bool:
    is_letter_or_number = bool(re.fullmatch(r"[A-Z]\d?|\d\d?", name_of(header))) and header not in "NT"
    is_storey = mentions(header, meaning("storey")) and not is_measure(header)
    return mentions(header, PLACE) or is_letter_or_number or is_storey


def is_headway(header: str) -> bool:
    return mentions(header, meaning("headway"))


def is_of_a_repeat(header: str) -> bool:
    """Whether the header marks a repeat, as "Door (observer 2)" and "Exit A, run 1" do."""
    return mentions(header, meaning("trial", "observer"))


def counts_entries(header: str) -> bool:
    """Whether the header counts those who enter, as "Door in" does, but not "Out in 30 s"."""
    going_in = meaning("going_in")
    pattern = rf"\b({going_in})$|^(?!in\b)({going_in})\b"
    is_said = any(re.search(pattern, words(text)) for text in (header, name_of(header)))
    return is_said and not mentions(header, "out|still")


def names_a_time(header: str) -> bool:
    name, unit = name_of(header), header.removeprefix(name_of(header))
    if is_headway(name) and (mentions(name, TIME) or units_in(unit)):
        return True
    is_of_people = mentions(name, f"{PEOPLE}|{meaning('each')}|flow|rate")
    if is_of_people and not mentions(name, rf"(exit|evacuation) ({TIME})|{meaning('exit_time')}"):
        return False
    if mentions(name, TIME) and not (mentions(name, "t") and mentions(name, PLACE)):
        return True
    if unit:  # "(s)", but neither "(1/s)" nor "(10 s)"
        return bool(units_in(unit)) and not re.search(r"\d|per|\w/", unit)
    if mentions(name, PLACE):  # "Door S" and "West end" are places
        return False
    is_timed = bool(units_in(name)) and not re.search(r"\d", name)
    return not mentions(name, COUNT) and (is_timed or mentions(name, f"{INTERVAL_START}|{INTERVAL_END}"))


def stated_kind(header: str) -> str | None:
    """What a header of counts says that they are. In a place's name, "new" and "still" say nothing."""
    is_plain = not mentions(header, PLACE)
    if mentions(header, meaning("remaining")) or (is_plain and mentions(header, "still")):
        return "remaining"
    if mentions(header, meaning("cumulative")):
        return "cumulative"
    per_interval = (
        rf"{meaning('interval')}|({meaning('each')})(?! ({WAY_OUT}|cent|ciento|{meaning('storey')}))"
    )
    return "interval" if mentions(header, per_interval) or (is_plain and mentions(header, "new")) else None


def names_a_span(header: str) -> bool:
    """Whether the header names a span of time, as "Out in 30 s" and "People / 10 s" do."""
    return any(is_just(unit, ANY_UNIT) for unit in re.findall(r"\d ?([^\W\d_]+)", header))
