"""The one table of parameters: it feeds validation, help texts, stores and the docs."""

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

Values = Mapping[str, Any]


class InputError(ValueError):
    """Something given by the user cannot be used. The message names the cause and the remedy."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not in `known`, with the nearest one that is."""
    names = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    return InputError(f"unknown {what} {name!r}.{hint} Valid: {', '.join(names.values())}")


@dataclass(frozen=True)
class Parameter:
    """A named number within `low`..`high`, or one of `choices`."""

    name: str
    unit: str
    default: Any
    meaning: str
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    whole: bool = False
    may_be_infinite: bool = False

    @property
    def valid(self) -> str:
        return " or ".join(self.choices) or f"{self.low:g} to {self.high:g}"

    def check(self, value: Any) -> Any:
        """`value`, which may be text, as this parameter's type."""
        if self.choices:
            word = ("off", "on")[value] if isinstance(value, bool) else str(value).lower()
            word = {"true": "on", "1": "on", "false": "off", "0": "off"}.get(word, word)
            if word not in self.choices:
                raise unknown(f"value for {self.name}:", value, self.choices)
            return word
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        allowed = self.low <= number <= self.high and (math.isfinite(number) or self.may_be_infinite)
        if not allowed or (self.whole and number != int(number)):
            kind = "a whole number" if self.whole else "a finite number"
            raise InputError(
                f"{self.name} = {value} is not valid: give {kind} from {self.valid} {self.unit}".strip()
            )
        return int(number) if self.whole else number


def table(*parameters: Parameter) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


_TAU = Parameter("tau", "s", 0.5, "relaxation time", 0.01, 10)
_STEP = Parameter("time_step", "s", None, "shortens the automatic time step", 1e-6, 0.01)
_ENDS = Parameter("wall_ends", "", "rounded", "whether wall ends repel", choices=("rounded", "open"))

MODELS = {
    "sfm": table(
        Parameter("k_n", "kg/s²", 1.2e5, "body stiffness", 0, 1e8),
        Parameter("k_t", "kg/(m s)", 2.4e5, "sliding friction", 0, 1e8),
        Parameter("v_d", "m/s", 1.34, "desired speed", 0, 10),
        Parameter("A", "N", 2000.0, "social force at contact", 0, 1e5),
        Parameter("B", "m", 0.08, "fall-off length of the social force", 0.005, 2),
        _TAU,
        Parameter("mass", "kg", 80.0, "body mass", 5, 500),
        Parameter("cutoff", "m", 0.88, "distance from the centre at which forces end", 0.2, 5),
        Parameter("wall_k_n", "kg/s²", None, "stiffness against walls; unset: k_n", 0, 1e8),
        Parameter("wall_k_t", "kg/(m s)", None, "friction on walls; unset: k_t", 0, 1e8),
        _ENDS,
        Parameter("integrator", "", "fast", "time stepping", choices=("fast", "reference")),
        _STEP,
    ),
    "dem": table(
        Parameter("v_d", "m/s", 1.0, "desired speed", 0, 10),
        Parameter("A", "N", 300.0, "social force at contact", 0, 1e5),
        Parameter("B", "m", 0.05, "fall-off length of the social force", 0.005, 2),
        Parameter("anisotropy", "", 0.3, "extra weight of people ahead", 0, 1),
        _TAU,
        Parameter("mass", "kg", 70.0, "mean body mass", 5, 500),
        Parameter("mass_spread", "", 0.0, "masses are uniform within ± this share", 0, 0.9),
        Parameter("youngs_modulus", "Pa", 5e6, "stiffness of bodies", 1e4, 1e9),
        Parameter("poisson_ratio", "", 0.25, "Poisson ratio of bodies", 0, 0.5),
        Parameter("gamma_n", "1/(m s)", 0.8, "normal damping", 0, 1000),
        Parameter("gamma_t", "1/(m s)", 0.8, "tangential damping", 0, 1000),
        Parameter("friction", "", 0.5, "Coulomb coefficient", 0, 5),
        Parameter("rotation", "", "on", "whether bodies turn", choices=("on", "off")),
        Parameter("cutoff", "m", 1.0, "distance from the centre at which forces end", 0.2, 5),
        _ENDS,
        _STEP,
    ),
    "push": table(
        Parameter("v_d", "m/s", 1.0, "free speed of the moving person", 0.01, 10),
        Parameter("T", "", math.inf, "softness of the crowd, F₀/(2 k_R R)", 0.01, may_be_infinite=True),
        Parameter("stiffness", "", 0.65, "contact stiffness, k_C R/F₀", 0.01, 1000),
        Parameter("strategy", "", "push", "how the moving person steers", choices=("push", "avoid")),
        Parameter("psi", "", 0.0, "speed of fans towards the moving person, over v_d", 0, 1),
        Parameter("noise", "", 0.1, "noise on the moving person, over F₀", 0, 1),
        _STEP,
    ),
}

MODEL = Parameter("model", "", "sfm", "social force, discrete elements or pushing", choices=(*MODELS,))

# Table 1 of Sticco, Frank and Dorso, arXiv:2007.06651.
PUBLISHED_SETS = {
    name: dict(zip(("A", "B", "k_n", "k_t", "tau"), map(float, row), strict=True))
    for name, row in {
        "helbing": (2000, 0.08, 1.2e5, 2.4e5, 0.5),
        "li": (998, 0.08, 819, 510, 0.5),
        "haghani": (2000, 0.08, 1.2e5, 5500, 0.12),
        "lee": (2600, 0.012, 750, 3000, 0.5),
        "frank": (2000, 0.08, 0, 2.4e5, 0.5),
        "tang": (729, 0.10, 1.2e5, 2.4e5, 0.6),
        "sticco": (2000, 0.08, 1.2e5, 1.2e6, 0.5),
    }.items()
}
PARAMETER_SET = Parameter("parameter_set", "", None, "a published set", choices=(*PUBLISHED_SETS,))


def expand_set(values: Values) -> dict[str, Any]:
    """Replace `parameter_set` by its numbers. Values given beside it win."""
    own = dict(values)
    name = own.pop("parameter_set", None)
    return own if name is None else PUBLISHED_SETS[PARAMETER_SET.check(name)] | own


def resolve(values: Values) -> dict[str, Any]:
    """Checked values for every parameter of the chosen model."""
    given = expand_set(values)
    model = MODEL.check(given.pop("model", MODEL.default))
    known = MODELS[model]
    resolved = {name: parameter.default for name, parameter in known.items()}
    for name, value in given.items():
        if name not in known:
            raise unknown(f"{model} parameter", name, known)
        if value is not None:
            resolved[name] = known[name].check(value)
    for name in ("k_n", "k_t"):
        if model == "sfm" and resolved[f"wall_{name}"] is None:
            resolved[f"wall_{name}"] = resolved[name]
    return resolved | {"model": model}


def dimensionless(values: Values) -> dict[str, float]:
    """𝒜, 𝒦 and 𝒦c: Eq. A.3 of Sticco, Frank and Dorso, Safety Science 129 (2020)."""
    p = resolve(values)
    if p["model"] != "sfm" or p["v_d"] == 0:
        return {}
    mobility = p["tau"] / p["mass"]
    return {
        "A": p["A"] * mobility / p["v_d"],
        "K": p["k_t"] * p["B"] * mobility,
        "Kc": p["k_n"] * p["B"] * mobility / p["v_d"],
    }
