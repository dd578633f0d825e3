import datetime

import openpyxl
import pytest

from calib import InputError, load_target

TIMES, COUNTS = (0, 15, 30, 45, 60, 75, 90), (0, 16, 33, 47, 63, 76, 90)


def table(header, row, counts=COUNTS):
    return "\n".join([header] * bool(header) + [row(t, n) for t, n in zip(TIMES, counts, strict=True)]) + "\n"


def read(tmp_path, content, **options):
    path = tmp_path / "counts.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    target = load_target(path, set=options)
    return target.times, target.counts


PLAIN = table("time,count", "{},{}".format)
STEPS = (0, 16, 17, 14, 16, 13, 14)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        ("Räumübung 2024\n\n" + PLAIN).encode("cp1252"),
        "Drill,3,May\n" + PLAIN,
        PLAIN.replace("\n", "\r\n\r\n,\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("30,", "# a pause, 2 s\n30,") + "Total,90\nCounted from video\n",
        "sep=;\n" + table("Zeit (s);Personen", "{},0;{}".format),
        table("# t n", "  {}   {}".format),
        table("time (s) people out", "{} {}".format),
        table("TIME\tCOUNT", "{}.0\t{}.0".format),
        table("count,time", "{1},{0}".format),
        table("", "{},{}".format),
        table("", "{1},{0}".format),
        table(",time,count", lambda t, n: f"{t // 15},{t},{n}"),
        table("", lambda t, n: f"{t // 15 + 1},{t},{n}"),
        table('"time","count","remark"', '"{}","{}","calm, orderly"'.format),
        table("time [min],count", lambda t, n: f"{t / 60},{n}"),
        table("time,count\nmin,-", lambda t, n: f"{t / 60},{n}"),
        table("time_ms;count", lambda t, n: f"{t * 1000};{n}"),
        table("time,count", lambda t, n: f"{t // 60}:{t % 60:02},{n}"),
        table("clock,count", lambda t, n: f"14:{5 + t // 60:02}:{t % 60:02},{n}"),
        table("clock,count", lambda t, n: f"{('23:59', '00:00')[t // 60]}:{t % 60:02},{n}"),
        table("time,count", lambda t, n: f"2024-05-03 14:{t // 60:02}:{t % 60:02},{n}"),
        table("time,people remaining", lambda t, n: f"{t},{100 - n}"),
        table("time,cumulative count per door", "{},{}".format),
        table("time since start,count per 15 s", "{},{}".format, STEPS),
        table("time,count per interval", "{},{}".format, STEPS),
        table("time,out,cumulative", "{0},{1},{1}".format),
        table("time,new,cumulative", lambda t, n: f"{t},{STEPS[t // 15]},{n}"),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == (TIMES, COUNTS)


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (table("time,count", "{},{}".format, STEPS), {"kind": "interval"}),
        (table("time,count", lambda t, n: f"{t},{100 - n}"), {"kind": "remaining"}),
        (table("time,people per minute", "{},{}".format, STEPS), {"kind": "interval"}),
        (table("time,count", lambda t, n: f"{t // 60}:{t % 60:02}:00,{n}"), {"time_unit": "mm:ss"}),
        (table("frame,count", lambda t, n: f"{25 * t},{n}"), {"frame_rate": 25}),
        (table("time,count", lambda t, n: f"{t / 60},{n}"), {"time_unit": "min"}),
        (table("time,count", lambda t, n: f"{t * 1000},{n}"), {"time_unit": "ms"}),
        ("Times in minutes\n" + table("time,count", lambda t, n: f"{t / 60},{n}"), {"time_unit": "min"}),
        (table("time,door A,door B", "{0},{1},{1}".format), {"count_column": "door B"}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(tmp_path, content, option):
    with pytest.raises(InputError, match=next(iter(option))):
        read(tmp_path, content)
    assert read(tmp_path, content, **option) == (TIMES, COUNTS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN.replace("47", "30"), "falls at line 5"),
        (PLAIN.replace("count", "cumulative").replace("47", "30"), "line 5.*falls"),
        (PLAIN.replace("47", "n/a"), "line 5.*'n/a'"),
        (PLAIN.replace(",47", ","), "line 5.*nothing"),
        (PLAIN.replace("47", "47.5"), "whole number"),
        (PLAIN.replace("45,", "5,"), "goes back"),
        (PLAIN.replace("45,", "45,5,"), "line 5"),
        ("time,count\n2,5\n4,5\n6,6\n8,7\n", "kind"),
        ("time,total\n14:05,0\n14:06,20\n", "time_unit"),
        ("exit time\n14:05:10\n14:05:12\n", "start_time"),
        ("exit time (ms)\n500\n1.200\n2.300\n", "decimal"),
        ("0,0\n2,10\n4,20\n", "time_column"),
        (PLAIN.replace("0,0", "NaN,0"), "line 2.*NaN"),
        (table("time,count", lambda t, n: f"{t},"), "'count' holds no plain numbers"),
        (table("time,count", "{} ticks,{}".format), "'time' holds no plain numbers"),
        (table("time", lambda t, n: str(t)), "no counts"),
        (PLAIN.replace("45,", "#DIV/0!,"), "line 5.*DIV"),
        ("", "fewer than two rows"),
        (b"\x89PNG\0\0\1" + bytes(range(256)), "not a text file"),
        pytest.param("1,1\n" * 300_000, "limit", id="rows"),
        pytest.param("1" * 22_000_000, "limit", id="bytes"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"(?s)counts.csv: .*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        "exit time,ID\n2.5,1\n1.5,2\n4,3\n2.5,4\n",
        "2.5\n1.5\n4\n2.5\n",
        "id,exit time (s)\n7,2.5\n3,1.5\n9,4\n1,2.5\n",
        "exit time\n2,5\n1,5\n4\n2,5\n",
    ],
)
def test_exit_times(tmp_path, content):
    assert read(tmp_path, content) == ((1.5, 2.5, 4), (1, 3, 4))


@pytest.mark.parametrize(
    "content", ["time,per interval\n0,5\n2,7\n4,6\n", "start,end,per interval\n0,2,5\n2,4,7\n4,6,6\n"]
)
def test_an_interval_counts_at_its_end(tmp_path, content):
    assert read(tmp_path, content) == ((2, 4, 6), (5, 12, 18))


@pytest.mark.parametrize(
    "cell", [float, lambda t: datetime.time(0, t // 60, t % 60), lambda t: datetime.timedelta(seconds=t)]
)
def test_workbooks(tmp_path, cell):
    book = openpyxl.Workbook()
    for row in [
        ["Drill"],
        [],
        [None, "Time", "People out"],
        *([None, cell(t), n] for t, n in zip(TIMES, COUNTS, strict=True)),
    ]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path, (tmp_path / "a.xlsx").read_bytes()) == (TIMES, COUNTS)
    book.copy_worksheet(book.active)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="sheet"):
        load_target(tmp_path / "a.xlsx")
    assert load_target(tmp_path / "a.xlsx", set={"sheet": "Sheet"}).counts == COUNTS


def test_a_count_is_scored_when_it_was_first_seen(tmp_path):
    read(tmp_path, "time,total\n0,0\n1,0\n2,5\n3,5\n4,9\n60,9\n")
    assert [row.tolist() for row in load_target(tmp_path / "counts.csv").points] == [[0, 5, 9], [0, 2, 4]]
