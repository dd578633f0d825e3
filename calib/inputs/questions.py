"""What a reader asks of a file that has several readings. Each option is tried before it is offered."""

import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from sim_core.parameters import Values

from ..errors import InputError
from .curve import Account, Curve, Doubt
from .options import how_to_set

_MOST_OPTIONS, _MOST_OFFERS = 4, 20  # in one offer; in one question
_ADDED_TO = ("skip_rows", "ignore_columns")

Reader = Callable[[Values, Account], Curve]


def offers_of(**choices: Iterable[object]) -> list[Values]:
    return [{name: str(value)} for name, values in choices.items() for value in values]


class Question(InputError):
    """Each keyword names a reading option, with those of its values that may settle the matter."""

    def __init__(self, text: str, **choices: Iterable[object]) -> None:
        super().__init__(text)
        self.offers = offers_of(**choices)


class Missing(InputError):
    """The file cannot be read without a value that only the user knows, such as a frame rate."""

    def __init__(self, text: str, name: str, example: str) -> None:
        super().__init__(f"{text} with {how_to_set(name, example)}")
        self.option = {name: example}


def duration_of(curve: Curve) -> float:
    """The time by which the last person is out (s)."""
    return float(curve.times[curve.counts.argmax()])


def is_credible(curve: Curve) -> bool:
    """Not a crowd that is out within moments, nor one that trickles out for an hour."""
    if curve.diagram:
        return True
    seconds, people = duration_of(curve), curve.counts[-1]
    return not (seconds < 20 and people > 8 * seconds) and not (seconds >= 3600 and people < seconds / 4)


def _in_words(curve: Curve | None, in_full: bool = False) -> str:
    if curve is None:
        return "a curve that depends on a value of yours"
    if curve.diagram:
        return f"a diagram of {len(curve.diagram.values)} points"
    exits = ", ".join(f"{name} {at_exit.counts[-1]:.0f}" for name, at_exit in curve.exits.items())
    half = f", half of them by {curve.times[curve.counts.searchsorted(curve.counts[-1] / 2)]:.5g} s"
    return (
        f"{curve.counts[-1]:.0f} people in {duration_of(curve):.5g} s{half * in_full}"
        + f" ({exits:.200})" * bool(exits)
    )


def _content(curve: Curve) -> object:
    return curve.diagram or (curve.times.tobytes(), curve.counts.astype(float).tobytes(), *curve.exits)


@dataclass(frozen=True)
class _Reading:
    """What the file gives with these further `options`. It is unknown if one is only an example."""

    options: Values
    curve: Curve | None

    @property
    def effort(self) -> int:
        """How far-fetched it is. Nearly any option works once enough rows are skipped."""
        return len(self.options) + ("skip_rows" in [*self.options][1:])


class _Doubted(Exception):
    def __init__(self, text: str, readings: list[_Reading]) -> None:
        self.text, self.readings = text, readings


@dataclass
class _Trials:
    read: Reader
    stated: Values
    heeds_doubts: bool
    budget: int  # trials for each of the first offers, with those that follow from it
    left: int = 0

    def _with(self, chosen: Values, offer: Values) -> Values:
        given = {**self.stated, **chosen}
        joined = {
            name: f"{given[name]}+{offer[name]}" for name in _ADDED_TO if name in given and name in offer
        }
        return {**chosen, **offer, **joined}

    def _readings(self, chosen: Values, offers: list[Values], depth: int) -> Iterator[_Reading]:
        """An offer that meets a further question is followed, and one that meets a refusal is dropped."""
        for offer in offers[:_MOST_OFFERS] if depth < _MOST_OPTIONS else ():
            self.left = self.left if depth else self.budget
            is_answered = any(name in chosen and name not in _ADDED_TO for name in offer)
            if is_answered or self.left <= 0:
                continue
            self.left -= 1
            options, account = self._with(chosen, offer), Account()
            try:
                curve = self.settled(options, account, depth + 1)
            except _Doubted as further:
                yield from further.readings
            except Missing as missing:
                yield _Reading({**options, **missing.option}, None)
            except InputError:
                continue
            else:
                if options.keys() <= account.options:
                    yield _Reading(options, curve)

    def _check(self, doubt: Doubt, curve: Curve, chosen: Values, depth: int) -> None:
        """A doubt counts if the curve is not credible, or if another that is credible contradicts it."""
        readings = list(self._readings(chosen, doubt.offers, depth))
        rivals = [
            each.curve for each in readings if not each.curve or _content(each.curve) != _content(curve)
        ]
        suspected = [each.curve for each in readings if each.options == self._with(chosen, doubt.offers[0])]
        was_heeded = any(each and _content(each) == _content(curve) for each in suspected)
        if doubt.insists or (not was_heeded and any(not rival or is_credible(rival) for rival in rivals)):
            raise _Doubted(doubt.text, _worth_showing(readings, curve))

    def settled(self, chosen: Values, account: Account, depth: int = 0) -> Curve:
        try:
            curve = self.read({**self.stated, **chosen}, account)
        except Question as question:
            readings = list(self._readings(chosen, question.offers, depth))
            raise _Doubted(str(question), _worth_showing(readings)) from None
        doubts, account.doubts = account.doubts, []
        for doubt in doubts:
            if self.heeds_doubts or doubt.is_for_any_source:
                self._check(doubt, curve, chosen, depth)
        return curve


def _worth_showing(readings: list[_Reading], plain: Curve | None = None) -> list[_Reading]:
    """Each curve once, by its fewest options. Absurd ones go if there are others, but for the `plain` one."""
    distinct: dict[object, _Reading] = {}
    for reading in sorted(readings, key=lambda reading: reading.effort):
        distinct.setdefault(_content(reading.curve) if reading.curve else id(reading), reading)
    credible = [each for each in distinct.values() if each.curve is None or is_credible(each.curve)]
    if not any(each.curve for each in credible):
        return [*distinct.values()]
    least = min(each.effort for each in credible if each.curve)
    credible = [each for each in credible if each.effort <= least + 1]
    as_it_stands = distinct.get(_content(plain)) if plain and not is_credible(plain) else None
    return credible + ([as_it_stands] if as_it_stands else [])


def _asked(text: str, readings: list[_Reading]) -> InputError:
    if not readings:
        return InputError(f"{text}. No option that was tried reads the file: mend it")
    outcomes, lines = [_in_words(reading.curve) for reading in readings], []
    for reading, outcome in zip(readings[:_MOST_OFFERS], outcomes, strict=False):
        flags = " ".join(f"--set {shlex.quote(f'{name}={value}')}" for name, value in reading.options.items())
        lines.append(f"  {_in_words(reading.curve, in_full=outcomes.count(outcome) > 1)}, with {flags}")
    return InputError(
        "\n".join(
            [f"{text}. It can be read as", *lines, "In a target file, the same keys go under [observation]."]
        )
    )


def read_or_ask(read: Reader, options: Values, account: Account, *, size: int, heeds_doubts: bool) -> Curve:
    """The curve, or an error that gives each reading with its option. A large file gets few trials."""
    try:
        return _Trials(read, options, heeds_doubts, budget=min(2 + 400_000 // (size + 1), 60)).settled(
            {}, account
        )
    except _Doubted as doubted:
        raise _asked(doubted.text, doubted.readings) from None
