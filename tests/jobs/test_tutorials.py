"""The tutorials' commands and code, with small budgets."""

import os
import re
import shlex
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from toys import in_a_hurry

from calib.cli.main import main
from calib.uncertainty.training import Waves

ROOT = Path(__file__).parent.parent.parent
SMALL = {
    "de": "--budget 24 --check 4",
    "posterior": "",
    "crossval": "--budget 12 --replicates 2",
    "sample": "--points 4",
    "evaluate": "--replicates 2",
    "predict": "--replicates 2",
    "compare": "--replicates 2",
    "assess": "--replicates 2",
}


# With so few runs other things are warned of, and no interval is given.
OF_THE_BUDGET = (
    "Warning:",
    "Note:",
    "WARNING:",
    "The 95th percentile",
    "The least",
    "The design",
    "Other values",
    "That beats",
    "The valley",
    "The exits",
    "The error of",
    "orderly and",
)
OF_A_TABLE = r" *\S+=\S+  "


def opening(line):
    """The first two different words of a line, without its figures."""
    return [*dict.fromkeys(re.findall(r"\w+", re.sub(r"\S*\d\S*", "", line)))][:2]


def check_output(shown, printed, is_exact):
    """The page may wrap a long line, and then indents the rest."""
    if is_exact:
        assert shown.strip() in printed
    lines = re.sub(r"(?m)(?<=^.{95})(.*)\n  (?=\S)", r"\1 ", shown).splitlines()
    lines = [line for line in lines if not line.startswith(OF_THE_BUDGET) and not re.match(OF_A_TABLE, line)]
    expected = [opening(line) for line in lines if opening(line)]
    assert not [words for words in expected if words not in map(opening, printed.splitlines())], printed


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/tutorials/*.md")), ids=lambda page: page.stem)
def test_a_tutorial_can_be_followed(page, tmp_path, client, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    few = Waves(thin=12, points=10, replicates=3, most=2, seeds=20)
    monkeypatch.setattr(Waves, "by_need", lambda parameters, most_runs: few)
    monkeypatch.setattr(Waves, "spending", lambda runs: replace(few, thin=6, points=4, replicates=2))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    command, checked = "", 0
    blocks = re.findall(r'(?ms)^```(\w+)(?: title="(.*?)")?\n(.*?)^```', page.read_text("utf-8"))
    for language, file, block in blocks:
        if file:
            (tmp_path / file).write_text(block)
        elif language == "python":
            exec(block, {})
        if language == "text" and command:
            check_output(block, capsys.readouterr().out, is_exact=command == "target")
            checked += 1
        if language != "sh":
            continue
        capsys.readouterr()
        for line in block.replace("\\\n", " ").splitlines():
            _, command, *words = shlex.split(line)
            if command in SMALL:
                words += [*SMALL[command].split(), "--scheduler", client.scheduler.address]
            with in_a_hurry():
                assert main([command, *words]) == 0, line
    assert checked > 1 and [*tmp_path.glob("runs/*/result.json")]
