import inspect
import re
from pathlib import Path

import pytest

import calib
import experiments
import sim_core
from sim_core.models import MODEL, model_named

ROOT = Path(__file__).parent.parent


def parameter_tables():
    lines = []
    for model in MODEL.choices:
        lines += [f"## {model}", "", "| Name | Unit | Default | Valid | Meaning |", "|---|---|---|---|---|"]
        for p in model_named(model).parameters.values():
            default = f"{p.default:g}" if isinstance(p.default, float | int) else p.default or ""
            lines.append(f"| `{p.name}` | {p.unit} | {default} | {p.valid} | {p.meaning} |")
        lines.append("")
    return "\n".join(lines)


def test_the_docs_list_the_parameters_as_they_are():
    assert parameter_tables() in (ROOT / "docs" / "parameters.md").read_text("utf-8")


def test_the_readmes_links_lead_somewhere():
    """`make docs` checks those of the manual."""
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", (ROOT / "README.md").read_text("utf-8")):
        assert (ROOT / (path := path or "README.md")).exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (ROOT / path).read_text("utf-8"))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], anchor


@pytest.mark.parametrize("package", [calib, sim_core, experiments])
def test_every_exported_name_is_in_the_reference_with_its_arguments_and_an_example(package):
    listed = re.findall(r"\w+", (ROOT / "docs" / "reference.md").read_text("utf-8"))
    for name in package.__all__:
        thing = getattr(package, name)
        assert name in listed and "Examples:" in thing.__doc__, name
        is_error = isinstance(thing, type) and issubclass(thing, Exception)
        for argument in () if is_error else inspect.signature(thing).parameters:
            assert re.search(rf"(?m)^ +\**{argument}: ", thing.__doc__), (name, argument)
