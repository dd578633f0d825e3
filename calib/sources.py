"""Fingerprints of our own source files."""

from collections.abc import Iterable
from pathlib import Path

from sim_core.sources import code_of, short_hash

ROOT = Path(__file__).parent.parent  # holds our three packages


def fingerprint_of_sources(patterns: Iterable[str]) -> str:
    """The fingerprint of those of our own files that match these glob patterns."""
    paths = sorted(path for pattern in patterns for path in ROOT.glob(pattern))
    return short_hash("".join(map(code_of, paths)).encode())
