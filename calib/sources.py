"""Fingerprints of source files that ignore comments, docstrings and layout."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import platformdirs

ROOT = Path(__file__).parent.parent  # holds our three packages
_CACHE, _DIGITS = platformdirs.user_cache_path("crowdcalib") / "fingerprints", 12


def short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGITS]


def syntax_of(path: Path) -> ast.Module:
    """The file's syntax tree, without docstrings."""
    tree = ast.parse(path.read_bytes())
    holders: list[ast.Module | ast.ClassDef | ast.FunctionDef] = [tree]
    for holder in holders:
        if ast.get_docstring(holder, clean=False) is not None:
            del holder.body[0]
        holders += [node for node in holder.body if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    return tree


def fingerprint_of_sources(patterns: Iterable[str]) -> str:
    """Of those of our own files that match these glob patterns. It is kept, as parsing is slow."""
    paths = sorted(path for pattern in patterns for path in ROOT.glob(pattern))
    kept = _CACHE / short_hash(repr([sys.version, *map(Path.read_bytes, [Path(__file__), *paths])]).encode())
    with suppress(OSError):
        if len(found := kept.read_text("ascii", "ignore")) == _DIGITS:  # else another process is writing it
            return found
    found = short_hash("".join(ast.unparse(syntax_of(path)) for path in paths).encode())
    with suppress(OSError):
        _CACHE.mkdir(parents=True, exist_ok=True)
        kept.write_text(found, "ascii")
    return found
