"""One known drill, written down in many ways, gives that drill or a question, and never another curve."""

import csv
import random
import re
import shlex

import numpy as np
import openpyxl
import pytest

from calib import InputError, load_target

EXIT_NAMES = [
    ["Exit A", "Exit B", "Exit C"],
    ["North", "South", "East"],
    ["Main door", "New wing", "People's entrance"],
    ["Tür 1", "Tür 2", "Tür 3"],
    ["Foyer", "Garden", "Canteen"],
]
ALARM = 10 * 3600 + 29 * 60 + 50


def clock(seconds):
    hours, rest = divmod(round(seconds) % 86400, 3600)
    return f"{hours:02}:{rest // 60:02}:{rest % 60:02}"


def drill(rng):
    """Each person's time in whole seconds, and their exit's name."""
    names = rng.choice(EXIT_NAMES)[: rng.randint(1, 3)]
    times = np.ceil(np.cumsum([rng.expovariate(1.1) for _ in range(rng.randint(40, 90))]) + rng.randint(1, 9))
    return times, np.array([rng.choice(names) for _ in times]), names


def time_column(rng, seconds):
    """A header, the cells, and the title lines that they need."""
    alarm = rng.choice([ALARM, 86400 - 20])
    title = [[rng.choice(["Alarm at {}", "Fire drill, alarm {}"]).format(clock(alarm))]]
    return rng.choice(
        [
            ("Time (s)", [f"{t:g}" for t in seconds], []),
            ("t_ms", [f"{1000 * t:.0f}" for t in seconds], []),
            ("Elapsed", [f"{t // 60:.0f}:{t % 60:02.0f}" for t in seconds], []),
            ("Clock time", [clock(alarm + t) for t in seconds], title),
            ("Time", [clock(alarm + t) for t in seconds], [["Alarm", clock(alarm)]]),
        ]
    )


def distractions(rng, rows):
    known = {
        "Remark": [rng.choice(["", "", "calm", 'a "jam", brief']) for _ in range(rows)],
        "Observer": ["AB"] * rows,
        "Date": ["2024-05-03"] * rows,
        "Temperature (°C)": [f"{rng.uniform(18, 22):.1f}" for _ in range(rows)],
        "Camera": ["2"] * rows,
    }
    return {name: known[name] for name in rng.sample(sorted(known), rng.randint(0, 2))}


def log_of_people(rng, times, exits, names):
    header, cells, titles = time_column(rng, times)
    columns = {header: cells}
    if rng.random() < 0.5:
        columns["ID"] = rng.sample(range(100, 999), len(times))
    if len(names) > 1:
        columns[rng.choice(["Exit", "Door", "Way out"])] = list(exits)
    if rng.random() < 0.3:
        columns["Age"] = [rng.randint(18, 65) for _ in times]
    if rng.random() < 0.3:
        columns["Pre-movement time (s)"] = [f"{t * rng.uniform(0.1, 0.5):.1f}" for t in times]
    return columns, titles, []


def counts_by_the_clock(rng, times, exits, names):
    step = rng.choice([5, 10, 15])
    moments = np.arange(0, times[-1] + step, step)
    totals = {name: np.searchsorted(times[exits == name], moments, "right") for name in names}
    in_all, is_tally = sum(totals.values()), rng.random() < 0.5
    header, cells, titles = time_column(rng, moments)
    if is_tally and rng.random() < 0.5:
        ranges = [f"{start:g}-{start + step:g}" for start in moments[:-1]]
        columns, titles, first = {rng.choice(["Interval (s)", "Time (s)"]): ranges}, [], 1
    else:
        columns, first = {header: cells}, 0
    shown = {name: np.diff(own, prepend=0) if is_tally else own for name, own in totals.items()}
    for name, counts in shown.items():
        cells = [count or rng.choice([0, ""]) if len(names) > 1 else count for count in counts[first:]]
        columns[name if len(names) > 1 else rng.choice(["People", "Count", "Out"])] = cells
    extras = {
        "Total": sum(shown.values()) if len(names) > 1 else in_all,
        "Cumulative": in_all,
        "Remaining": len(times) - in_all,
        "Flow (1/s)": np.diff(in_all, prepend=0) / step,
    }
    columns |= {name: list(extras[name][first:]) for name in rng.sample(sorted(extras), rng.randint(0, 1))}
    summary = {next(iter(columns)): "Total"} | {name: own[-1] for name, own in totals.items()}
    return columns, titles, [summary] if is_tally and len(names) > 1 and rng.random() < 0.5 else []


FOREIGN = {
    "Time (s)": ["Zeit (s)", "Temps (s)", "Tiempo (s)", "Время, с", "时间（秒）"],
    "Exit": ["Ausgang", "Sortie", "Salida", "Выход", "出口"],
    "People": ["Personen", "Personnes", "Personas", "Человек", "人数"],
    "Cumulative": ["kumuliert", "Cumul", "Acumulado", "Нарастающим итогом", "累计"],
    "Remaining": ["Verbleibend", "Restants", "Restantes", "Осталось", "剩余人数"],
    "Trial": ["Versuch", "Essai", "Ensayo", "Опыт", "试验"],
    "Observer": ["Beobachter", "Observateur", "Observador", "Наблюдатель", "观察员"],
    "Age": ["Alter", "Âge", "Edad", "Возраст", "年龄"],
}
CODE_PAGES = ["cp1252", "cp1252", "cp1252", "cp1251", "gbk"]


def rows_of(rng, columns, summaries):
    """The headers, the body and its summaries."""
    columns |= distractions(rng, len(next(iter(columns.values()))))
    first, *others = columns
    headers = [first, *rng.sample(others, len(others))]
    if not summaries and rng.random() < 0.3:
        rng.shuffle(headers)
    body = [[str(cell) for cell in row] for row in zip(*(columns[name] for name in headers), strict=True)]
    if rng.random() < 0.2:
        body.reverse()
    return headers, body, [[str(row.get(name, "")) for name in headers] for row in summaries]


def as_it_is(rng, headers, body, below):
    return [headers, *body, *below]


def others_like(rng, headers, body):
    """The same rows, less a few: another trial, or what a second observer made of this one."""
    return [row for row in body if rng.random() < 0.9][: len(body) - 1]


def with_trials(rng, headers, body, below):
    other = others_like(rng, headers, body)
    if rng.random() < 0.5:
        return [["Trial 1"], headers, *body, *below, [], ["Trial 2"], headers, *other]
    names = rng.choice([("1", "2"), ("morning", "afternoon"), ("A", "B")])
    return [["Trial", *headers], *([names[0], *row] for row in body), *([names[1], *row] for row in other)]


def with_observers(rng, headers, body, below):
    headers = [header.replace("Observer", "Initials") for header in headers]
    rows = [[*row, "AB"] for row in body] + [[*row, "CD"] for row in others_like(rng, headers, body)]
    return [[*headers, "Observer"], *rows]


def turned(rng, headers, body, below):
    return [*map(list, zip(headers, *body, strict=True))]


def damaged(rng, headers, body, below):
    """A row more at either end, whose time cannot be read. Passing over it without a question is wrong."""
    column = next(
        n for n, header in enumerate(headers) if re.match("Time|t_ms|Elapsed|Clock|Interval", header)
    )
    end = rng.choice([0, -1])
    row = [*body[end]]
    row[column] = rng.choice(["~{}", "{}?", "ca. {}", ">{}"]).format(row[column])
    return [headers, *[row] * (end == 0), *body, *[row] * (end == -1), *below]


def write(rng, folder, rows, titles):
    language = rng.randrange(10)
    if language < len(CODE_PAGES):
        rows = [[FOREIGN[cell][language] if cell in FOREIGN else cell for cell in row] for row in rows]
    above = rng.choice([[], [["Evacuation drill, block 7"], []]]) + titles
    rows = [*above, *rows, *rng.choice([[], [[], ["Counted from video"]]])]
    if rng.random() < 0.1:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
        book.save(folder / "drill.xlsx")
        return folder / "drill.xlsx"
    legacy = CODE_PAGES[language] if language < len(CODE_PAGES) else "cp1252"
    fits = str(rows).encode(legacy, "replace").decode(legacy) == str(rows)
    encoding = rng.choice(["utf-8", "utf-16", legacy if fits else "utf-8"])
    with (folder / "drill.csv").open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=rng.choice(",;\t")).writerows(rows)
    return folder / "drill.csv"


def offers_in(question):
    """The outcome and the options of each reading that a question gives."""
    for outcome, flags in re.findall(r"(?m)^  (.*), with (--set .*)$", str(question)):
        yield outcome, dict(word.split("=", 1) for word in shlex.split(flags)[1::2])


def readings(path, options, follows_advice=True):
    """The target, or else that of each offer. Those raise no further question, unless they lack a value."""
    try:
        yield load_target(path, set=options)
    except InputError as question:
        for outcome, offer in offers_in(question) if follows_advice else ():
            if "a value of yours" not in outcome:
                yield load_target(path, set=options | offer)


def is_the_drill(target, times, exits, names):
    curves = [
        (target, times),
        *((own, times[exits == name]) for name, own in target.exits.items() if name in names),
    ]
    return (
        target.counts[-1] == len(times)
        and len(target.exits) == len(curves) - 1 == (len(names) if len(names) > 1 else 0)
        and all(list(own.counts) == list(np.searchsorted(out, own.times, "right")) for own, out in curves)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arrangement", "sheets", "least_unasked"),
    [(as_it_is, 150, 100), (turned, 40, 20), (with_trials, 40, 0), (with_observers, 40, 0), (damaged, 40, 0)],
)
@pytest.mark.parametrize("layout", [log_of_people, counts_by_the_clock])
def test_any_layout_gives_the_drill_or_a_question_whose_advice_does(
    tmp_path, layout, arrangement, sheets, least_unasked
):
    unasked = 0
    for seed in range(sheets):
        rng = random.Random(seed)
        known = drill(rng)
        columns, titles, summaries = layout(rng, *known)
        path = write(rng, tmp_path, arrangement(rng, *rows_of(rng, columns, summaries)), titles)
        if at_once := [*readings(path, {}, follows_advice=False)]:
            assert is_the_drill(at_once[0], *known), seed
            assert arrangement is not damaged or "it has no count" in str(at_once[0].notes), seed
            unasked += 1
        else:
            assert any(is_the_drill(own, *known) for own in readings(path, {})), seed
    assert unasked >= least_unasked  # a reader that always asked would be safe, and of no use


def read(tmp_path, content, **options):
    (tmp_path / "sheet.csv").write_text(content)
    return load_target(tmp_path / "sheet.csv", set=options)


BORIS = "Observation id,Media duration (s),FPS,Subject,Behavior,Behavior type,Time\n" + "".join(
    f"drill,90,25,No focal subject,exit,POINT,{time}\n" for time in (3.5, 6.25, 7, 9.5)
)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (BORIS, {}),
        ("Door A (s),Door B (s)\n3.5,6.25\n7,\n9.5,\n", {}),
        ("timecode\n00:00:03:10\n00:00:06:05\n00:00:07:00\n00:00:09:10\n", {"frame_rate": 20}),
        ("split\n00:03:50\n00:06:25\n00:07:00\n00:09:50\n", {"time_unit": "mm:ss:cc"}),
        ("time,event\n3.5,out\n5,in\n6.25,out\n7,out\n9.5,out\n", {"count_events": "out"}),
        ('time (s),remark\n3.5,"slow,\nwith a bag"\n6.25,\n7,\n9.5,\n', {}),
        (
            "time,event\n"
            + "".join(f"12:00:{t},exit\n" for t in ("03.5", "06.25", "07", "09.5"))
            + "12:00:00,alarm",
            {},
        ),
    ],
)
def test_logs_of_several_makes(tmp_path, content, options):
    assert read(tmp_path, content, **options).times == (3.5, 6.25, 7, 9.5)


def test_the_counters_of_fds_evac(tmp_path):
    rows = "".join(f"{10 * n:.1E},{12 - 3 * n},{12 - 3 * n},{2 * n},{n}\n" for n in range(5))
    sorts = "s,AgentsInside,AgentsInsideMesh,ExitCounter,ExitCounter\n"
    target = read(tmp_path, f'{sorts}EVAC_Time,"AllAgents","Floor1","Left","Right"\n{rows}')
    assert target.counts == (0, 3, 6, 9, 12) and target.exits["Right"].counts[-1] == 4


def test_every_column_and_row_is_accounted_for(tmp_path):
    rows = "0,0,0,0,\n10,9,4,13,ok\n20,21,9,30,\n30,30,16,46,\n"
    content = f"Drill\nTime (s),North,South,Total,Remark\n{rows}Thanks\n"
    account = {entry.part: entry.used for entry in read(tmp_path, content, kind="cumulative").account}
    for word, is_used in {"North": True, "South": True, "Total": False, "Remark": False}.items():
        assert [used for part, used in account.items() if word in part] == [is_used]
    assert [used for part, used in account.items() if part.startswith("line")].count(False) == 2


def test_an_unexplained_column_of_counts_is_added_or_asked_about(tmp_path):
    content = "time (s),people,xyz\n0,0,0\n10,11,3\n20,23,7\n30,34,12\n"
    with pytest.raises(InputError, match="count_column"):
        read(tmp_path, content)
    assert read(tmp_path, content, count_column="people+xyz", kind="cumulative").counts == (0, 14, 30, 46)


def test_a_running_total_that_was_summed_up_is_not_taken_for_tallies(tmp_path):
    rows = "0,0\n10,6\n20,19\n30,34\n40,47\n50,60\nTotal,166\n"
    assert read(tmp_path, f"time (s),Total out\n{rows}").counts[-1] == 60
    with pytest.raises(InputError, match="kind"):
        read(tmp_path, f"time (s),people\n{rows}")
