"""A fundamental diagram: how fast a crowd walks at each density."""

from dataclasses import dataclass

UNITS = {"flow": "1/(m s)", "speed": "m/s"}


@dataclass(frozen=True, kw_only=True)
class Diagram:
    """`values` are the `quantity`, flow or speed, at `densities` (1/m²).

    `uncertainty` is their relative standard error. Methods of measuring differ by about the default.
    """

    densities: tuple[float, ...]
    values: tuple[float, ...]
    quantity: str
    uncertainty: float = 0.1

    @property
    def unit(self) -> str:
        return UNITS[self.quantity]
