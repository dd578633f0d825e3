"""Source files as fingerprints see them: without comments, docstrings and layout."""

import ast
import hashlib
from functools import cache
from pathlib import Path


def short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def syntax_of(path: Path) -> ast.Module:
    """The file's syntax tree, without docstrings."""
    tree = ast.parse(path.read_bytes())
    holders: list[ast.Module | ast.ClassDef | ast.FunctionDef] = [tree]
    for holder in holders:
        if ast.get_docstring(holder, clean=False) is not None:
            del holder.body[0]
        holders += [node for node in holder.body if isinstance(node, ast.ClassDef | ast.FunctionDef)]
    return tree


@cache
def code_of(path: Path) -> str:
    """What one of our own files says. Those do not change while we run."""
    return ast.unparse(syntax_of(path))
