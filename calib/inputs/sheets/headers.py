"""What the words of a header or a label say. They may give a column a role, but never make a count vanish."""

import re

TIME = r"t|time\w*|\w*zeit\w*|tiempo|temps|tempo|clock|elapsed|hora|heure|datetime|split"
INTERVAL_START = r"start\w*|begin\w*|from|von"
INTERVAL_END = r"end|ends|to|until|stop|bis|ende"
PEOPLE = (
    r"n|counts?|people|persons|person(en|as|nes)|pedestrians|occupants|evacuees|agents|anzahl|"
    r"tally|tallies|pax"
)
COUNT = rf"{PEOPLE}|person|evacu\w*|out|exited|inside|total|sum|gesamt|summe|a?c?[ck]um\w*|remain\w*"
WAY_OUT = (
    r"exits?|doors?|doorway|gates?|stair\w*|way out|route|entrances?|\w*ausgang|\w*tür|\w*tuer|treppe\w*|tor|"
    r"salida|puerta|sortie|porte|uscita|porta|uitgang"
)
PLACE = (
    rf"{WAY_OUT}|wing|lobby|main|side|front|back|rear|left|right|(north|south)?(east|west)|north|south|"
    r"nord|süd|ost|norte|sur|sud"
)
LEAVING = r"exit\w*|out|evac\w*|egress|leav\w*|left|end|stop|finish\w*|cross\w*|pass\w*|total|overall"
BEFORE_LEAVING = (
    r"pre|premovement|preevacuation|mov\w*|react\w*|respon\w*|delay|recogni\w*|travel|walk\w*|wait\w*|duration|"
    r"gap|headway|lap"
)
ALARM = r"\w*alarm\w*|siren\w*|bell|signal|start(ed)?|beginn?|t zero"
EVENT = r"behaviou?r|event|action|direction|status|type|ereignis|richtung"
SUMMARY = (
    r"(grand |sub ?)?totals?|sum|summe|gesamt|insgesamt|mean|average|avg|median|max\w*|min|minimum|"
    r"std|sd|stdev|mittelwert|durchschnitt|overall|count"
)
FACT = (
    r"date|datum|observers?|building|location|floor|weather|door width|width|occupants|population|"
    rf"fps|frame rate|notes?|source|{ALARM}"
)
IDENTIFIER = r"(\w+ )?id|index|idx|row|unnamed|name|subject|participant|bib|badge|lap|interval"
RANK = r"(person |pedestrian )?(no|nr|num|number)|person|pedestrian|agent|rank|order"
# Quantities that are no head count. A header must consist of these words alone to be taken for one.
_MEASURE = (
    r"flow|rate|percent\w*|pct|share|fraction|density|speed|velocity|age|height|weight|mass|temp\w*|humidity|width|"
    r"length|distance|fps|frames?|floor|storey|room|year|x|y|z|sex|gender|observer|camera|smoke|visibility|noise"
)
_QUALIFIER = (
    r"of|the|per|in|total|mean|avg|specific|walking|door|exit|cumulative|start|starting|no|number|level"
)

_UNITS = {
    "mm:ss:cc": r"mm? ss (cc|cs|hh|ms|xx)|hundredths|centis\w*",
    "hh:mm:ss": r"hh? mm ss",
    "mm:ss": r"mm? ss|min sec?",
    "hh:mm": r"hh? mm",
    "ms": r"ms|msec|millis\w*",
    "min": r"mins?|minut\w*",
    "h": r"h|hrs?|hours?|stunden?",
    "frames": r"frames?|bild",
    "s": r"s|secs?|seconds?|sek\w*|seg\w*",
}
_RATE = re.compile(r"flow|rate|percent|%|(per[\s_]+|/\s*)(s|sec\w*|min\w*|h|hour)\b", re.I)


def words(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", text).lower()))


def mentions(text: str, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words(text)))


def is_just(text: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, words(text)))


def name_of(header: str) -> str:
    """The header without its unit."""
    return re.split(r"[(\[/]", header)[0].strip() or header


def units_in(text: str) -> list[str]:
    """A clock's format counts as one unit, and not as those that it consists of."""
    found = [unit for unit, pattern in _UNITS.items() if mentions(text, pattern)]
    return found[:1] if found and ":" in found[0] else found


def is_rate(header: str) -> bool:
    return bool(_RATE.search(header))


def is_measure(header: str) -> bool:
    """As "Age" and "Flow (1/s)" are, but "Floor 2" and "Age 18-30" are not."""
    name = name_of(header)
    if "%" in header:
        return True
    return (
        mentions(name, _MEASURE)
        and is_just(name, rf"(({_MEASURE}|{_QUALIFIER}) ?)+")
        and not re.search(r"\d", name)
    )


def is_place(header: str) -> bool:
    return (
        mentions(header, PLACE)
        or bool(re.fullmatch(r"[A-Z]\d?|\d\d?", name_of(header)))
        and header not in "NT"
    )


def names_a_time(header: str) -> bool:
    name, unit = name_of(header), header.removeprefix(name_of(header))
    if mentions(name, f"{PEOPLE}|per|flow|rate") and not mentions(name, rf"(exit|evacuation) ({TIME})"):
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
    if mentions(header, r"remain\w*|inside|verbleib\w*|restant\w*") or (
        is_plain and mentions(header, "still")
    ):
        return "remaining"
    if mentions(header, r"cum\w*|accum\w*|kum\w*|acum\w*|so far|running|n t"):
        return "cumulative"
    per_interval = rf"intervall?\w*|delta|increment\w*|(per|each|pro)(?! ({WAY_OUT}))"
    if mentions(header, per_interval) or (is_plain and mentions(header, "new")):
        return "interval"
    return None
