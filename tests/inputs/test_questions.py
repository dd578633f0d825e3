"""A sheet that makes no sense, or has two readings, is a question whose options were tried on it."""

import io
import zipfile
from datetime import time

import odfdo
import pytest
import xlwt
from openpyxl.styles import Font
from test_layouts import offers_in, read
from test_workbooks import COUNTS, as_ods, as_xls, as_xlsx

from calib import InputError, load_target
from calib.inputs.target_file import read_observation

TOTALS = "Time (s),Total out\n0,0\n20,9\n40,25\n60,41\n80,50\n"
IN_MINUTES = "Time,Total out\n0,0\n1,2\n2,7\n3,15\n4,22\n"


def asked(path):
    """The question, and each outcome that it offers, once that is seen to be what the option gives."""
    with pytest.raises(InputError) as question:
        load_target(path)
    outcomes = []
    for outcome, options in offers_in(question.value):
        if "a value of yours" not in outcome:
            target = load_target(path, set=options)
            people, seconds = target.counts[-1], target.times[target.counts.index(target.counts[-1])]
            assert outcome.startswith(f"{people} people in {seconds:g} s")
            outcomes.append((people, seconds))
    return str(question.value), outcomes


@pytest.mark.parametrize(
    ("content", "quoted", "right"),
    [
        (f"{IN_MINUTES}\nAll times are in minutes,\n", "in minutes", (22, 240)),
        ("Time,Total out,Note\n0,0,minutes\n1,2,\n2,7,\n3,15,\n4,22,\n", "'minutes'", (22, 240)),
        ("Time (s),Total out\n0,0\n1,20\n2,45\n3,70\n", "70 people take 3 s", (70, 180)),
        ("Elapsed,Total out\n0:00:00,0\n0:45:00,40\n1:30:00,95\n2:15:00,130\n", "8100 s", (130, 135)),
        ("Time (min),Total out\n0.20,4\n0.40,11\n1.00,20\n1.20,31\n1.40,38\n", "never pass .59", (38, 100)),
        ("Time,Total out\n1458,0\n1459,70\n1500,160\n1501,200\n", "'1501'", (200, 180)),
        ("Time,Total out\n0,0\n30,6\n100,19\n130,37\n", "without its colon", (37, 90)),
        ("Time,Total out\n1,2\n2,7\n3,12\n4,18\n\nEach step is 30 s,\n", "Each step", (18, 120)),
        ("Time,Total out\n0,0\n500,39\n1000,66\n\nFilmed at 25 fps,\n", "25 fps", (66, 40)),
        (f"{TOTALS}\n4 more came out later,\n", "4 more", (50, 80)),
        ("Name,Exit time (s)\nA,35\nB,41\nC,48\n\nPlus 12 visitors at 1:10,\n", "12 visitors", (15, 70)),
        ("Time (s),Total out,Note\n0,0,\n15,0,alarm goes off\n45,9,\n75,30,\n", "goes off", (30, 60)),
        ("Name,Exit time (s)\nA,35\nB,999\nC,48\nD,57\n", "nines", (3, 57)),
        ("Time (s),Who\n20,Jo +2\n31,Kitchen (4)\n52,Al\n", "Jo +2", (8, 52)),
        (f"The alarm rings 20 s into the film\n{TOTALS.replace('20,9', '20,0')}", "20 s into", (50, 60)),
        (f"{TOTALS}\nThe last one left at 2:10; 54 people in total,\n", "at 2:10", (54, 130)),
        ("Name,Exit time (s)\nA,41\nB,0\nC,47\nD,55\nE,62\n", "line 3", (4, 62)),
        ("Time (s),Who\n20,Jo\n31,Kitchen (4 people)\n38,Lab x3\n52,Al\n", "Kitchen (4 people)", (9, 52)),
        ("Team,Total staff,Time (s)\nRed,11,50\nBlue,14,72\nGold,14,81\nTeal,20,110\n", "Team", (59, 110)),
        ("Minute,People leaving\n1st,12\n2nd,30\n3rd,9\n", "falls", (51, 180)),
        (
            "Who,Alarm,Left desk,Out\nA,9:00:00,9:00:20,9:01:05\nB,9:00:00,9:00:45,9:02:10\n",
            "column",
            (2, 130),
        ),
    ],
)
def test_a_doubt_is_a_question_that_offers_the_right_reading(tmp_path, content, quoted, right):
    (path := tmp_path / "sheet.csv").write_text(content)
    question, outcomes = asked(path)
    assert quoted in question and right in outcomes


@pytest.mark.parametrize(
    ("content", "right"),
    [
        (f"Occupants: 70\nAlarm at 14:30 on 3 May 2024\n{TOTALS}\nAll clear after 5 min,\n", (50, 80)),
        (f"{TOTALS}\nLast person out at 1:20 (50 in all),\n", (50, 80)),
        ("Time (min),Total out\n0.5,4\n1,11\n1.5,20\n2.5,31\n", (31, 150)),
        ("Time (min),Total out\n0.1,4\n0.2,11\n0.3,20\n0.4,31\n", (31, 24)),
        ("Alarm at 0:20\nTime (mm:ss),Total out\n0:20,0\n0:50,19\n1:20,40\n1:50,66\n", (66, 90)),
        ("Time (s),Total out,Note\n0,0,\n15,0,alarm\n45,9,\n75,30,\n", (30, 60)),
        ("Class,Pupils,Time (s)\nA,25,50\nB,14,72\nC,30,81\nTotal,69,\n", (69, 81)),
        ("Exit time (s)\n0\n0\n1.2\n2.9\n3.3\n5.1\n", (6, 5.1)),
        ("Time (min),Total out\n0,0\n30,1500\n60,3400\n90,5000\n", (5000, 5400)),
        ("Time after alarm,Total out\n45 sec,6\n1 min,19\n1 min 20,37\n2 mins,52\n", (52, 120)),
        ("Alarm 12:59:10\nTime,Total out\n12:59:40,6\n1:00:10,30\n1:00:40,52\n", (52, 90)),
        (
            "Alarm,9:10:00,\nTime,Door A,Door B\n9:10:20,2,1\n9:10:40,8,9\n9:11:00,9,4\n"
            "Total,19,14\nAll clear,9:15:00,\n",
            (33, 60),
        ),
    ],
)
def test_a_plain_sheet_is_no_question(tmp_path, content, right):
    target = read(tmp_path, content)
    assert (target.counts[-1], target.times[-1]) == right


@pytest.mark.parametrize(
    ("content", "exits"),
    [
        (
            "Time (s),Door (east),Door (west),Cumulative\n0,0,0,0\n9,4,1,5\n18,9,5,14\n",
            {"Door (east)": 9, "Door (west)": 5},
        ),
        ('Exit,Time (s)\nEast,3\n"""",5\nWest,6\nditto,9\n〃,13\n', {"East": 2, "West": 3}),
        ("Exit,Time (s)\nMain.,3\nSide,5\nmain,6\nSide ,9\nMain,13\n", {"main": 3, "Side": 2}),
    ],
)
def test_each_exit_keeps_its_people(tmp_path, content, exits):
    assert {name: own.counts[-1] for name, own in read(tmp_path, content).exits.items()} == exits


def test_a_row_of_minutes_is_no_minimum(tmp_path):
    assert read(tmp_path, "Time,Total out\n30 sec,6\n1 min,19\n2 min,37\n3 min,52\n").times == (
        30,
        60,
        120,
        180,
    )


def test_laps_that_are_listed_backwards(tmp_path):
    laps = "Lap,Lap time\nLap 3,00:04.50\nLap 2,00:01.50\nLap 1,00:20.00\n"
    assert read(tmp_path, laps, kind="headways").times == (20, 21.5, 26)


def test_only_options_that_read_the_file_are_offered(tmp_path):
    with pytest.raises(InputError, match="No option that was tried") as refusal:
        read(tmp_path, "Time (s),Total out\n" + "".join(f"{t},{t}.5\n" for t in range(1, 9)))
    assert "--set" not in str(refusal.value)


def test_a_simulated_crowd_is_not_doubted(tmp_path):
    (path := tmp_path / "out.csv").write_text("Time (s),Total out\n0,0\n1,20\n2,45\n3,70\n")
    assert read_observation(path, {}, [], None).times[-1] == 3


def test_a_simulators_milliseconds_are_not_taken_for_seconds(tmp_path):
    (path := tmp_path / "out.csv").write_text("Time,Total out\n0,0\n10000,20\n20000,45\n30000,70\n")
    with pytest.raises(InputError, match="70 people in 30 s, with --set time_unit=ms"):
        read_observation(path, {}, [], None)


def styled_xlsx(folder, rows, struck, number_format):
    def change(sheet):
        for number, (cell, _) in enumerate(sheet.iter_rows(min_row=2), 2):
            cell.font, cell.number_format = Font(strike=number == struck), number_format or "General"

    return as_xlsx(folder, rows, change=change)


def styled_xls(folder, rows, struck, number_format):
    sheet = (book := xlwt.Workbook()).add_sheet("drill")
    for number, (first, second) in enumerate(rows):
        style = xlwt.easyxf(f"font: struck_out {int(number + 1 == struck)}", number_format or "General")
        sheet.write(number, 0, first, style)
        sheet.write(number, 1, second)
    book.save(path := folder / "book.xls")
    return path


def styled_ods(folder, rows, struck, number_format):
    document = odfdo.Document(path := as_ods(folder, rows))
    styles = (
        '<number:number-style style:name="N1"><number:number/>'
        "<number:text> min</number:text></number:number-style>",
        '<style:style style:name="unit" style:family="table-cell" style:data-style-name="N1"/>',
        '<style:style style:name="struck" style:family="table-cell">'
        '<style:text-properties style:text-line-through-style="solid"/></style:style>',
    )
    for style in styles:
        document.content.get_element("//office:automatic-styles").append(odfdo.Element.from_tag(style))
    for number, (first, _) in enumerate(rows[1:], 2):
        style = "struck" if number == struck else "unit" if number_format else None
        document.body.tables[0].set_value(f"A{number}", first, style=style)
    document.save(path)
    return path


@pytest.mark.parametrize("save", [styled_xlsx, styled_xls, styled_ods])
def test_what_a_cells_style_says(tmp_path, save):
    rows = [["Time (s)", "People per interval"], [10, 7], [15, 40], [20, 12], [30, 5]]
    question, outcomes = asked(save(tmp_path, rows, 3, ""))
    assert "line 3 is struck through: '15 40'" in question and outcomes == [(24, 30), (64, 30)]
    rows = [["Time", "Total out"], [0, 0], [1, 7], [2, 19], [3, 26]]
    assert load_target(save(tmp_path, rows, None, '0" min"')).times == (0, 60, 120, 180)
    rows[0][0] = "Time (s)"
    assert (26, 180) in asked(save(tmp_path, rows, None, '0" min"'))[1]


def test_minutes_and_seconds_that_a_spreadsheet_took_for_hours(tmp_path):
    rows = [["Elapsed", "Total out"], [time(0, 0), 0], [time(0, 40), 31], [time(1, 20), 77], [time(2, 0), 96]]
    assert asked(as_xlsx(tmp_path, rows))[1] == [(96, 120), (96, 7200)]


def test_an_old_workbook_may_hold_a_zip(tmp_path):
    with zipfile.ZipFile(theme := io.BytesIO(), "w") as archive:
        archive.writestr("theme/theme1.xml", "<theme/>")
    path = as_xls(tmp_path, COUNTS)
    path.write_bytes(path.read_bytes() + theme.getvalue().ljust(512, b"\0"))
    assert zipfile.is_zipfile(path) and load_target(path).counts == (0, 7, 19, 26)


def test_fds_evac_tells_who_is_still_inside(tmp_path):
    rows = "".join(f"{10 * n},{12 - 2 * n},{2 * n}\n" for n in range(5))
    target = read(tmp_path, f"s,AgentsInside,ExitCounter\nEVAC_Time,AllAgents,Left\n{rows}")
    assert any("4 people are still inside" in note for note in target.notes)
