import importlib
import re
from pathlib import Path

from benchmarks.__main__ import NAMES
from sim_core.models import MODEL, model_named

ROOT = Path(__file__).parent.parent


def parameter_tables():
    lines = []
    for model in MODEL.choices:
        lines += [f"### {model}", "", "| Name | Unit | Default | Valid | Meaning |", "|---|---|---|---|---|"]
        for p in model_named(model).parameters.values():
            default = f"{p.default:g}" if isinstance(p.default, float) else p.default or ""
            lines.append(f"| `{p.name}` | {p.unit} | {default} | {p.valid} | {p.meaning} |")
        lines.append("")
    return "\n".join(lines)


def test_the_docs_list_the_parameters_as_they_are():
    assert parameter_tables() in (ROOT / "docs" / "model.md").read_text("utf-8")


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (page, anchor)


def test_every_benchmark_can_be_started():
    assert all(callable(importlib.import_module(f"benchmarks.{name}").main) for name in NAMES)
