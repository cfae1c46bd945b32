"""`random` and `np.random` within an operator. They draw from the row's own stream.

Each is one source for the interpreter and for compiled code, in exactly rounded arithmetic.
"""

import math
import random as real_random
from collections.abc import Callable, Iterator, MutableSequence, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import TypeVar

import numpy as np

from algorithms.randomness import Rng, random_bits
from compiler.frontend.sources import SAME_AS
from compiler.intrinsics import ours, provided
from instances.times import Array

Item = TypeVar("Item")
RNG = "rng"
_WORD, _GOLDEN = 2**64 - 1, 0x9E3779B97F4A7C15
_state: ContextVar[list[int]] = ContextVar("draws")


def _mixed(word: int) -> int:
    """As in `randomness`, on Python's integers."""
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & _WORD
    word = (word ^ word >> 27) * 0x94D049BB133111EB & _WORD
    return word ^ word >> 31


@contextmanager
def drawing(seed: int, row: int) -> Iterator[None]:
    token = _state.set([_mixed(seed + row * _GOLDEN & _WORD)])
    try:
        yield
    finally:
        _state.reset(token)


def random() -> float:
    state = _state.get()
    state[0] = state[0] + _GOLDEN & _WORD
    return (_mixed(state[0]) >> 11) * 2.0**-53


def _from(rng: Rng) -> float:
    return float(np.int64(random_bits(rng) >> np.uint64(11))) * 2.0**-53


def _compiled() -> float:
    return ours(_from, provided(RNG))


vars(random)[SAME_AS] = _compiled


def _below(count: int) -> int:
    if count < 1:
        raise ValueError("there is nothing to draw from")
    return int(random() * count)


def _log(number: float) -> float:
    """Of a number above 0, up to 1. The libraries' differ in their last bits."""
    halvings, total = 0, 0.0
    while number < 0.7:
        number, halvings = 2 * number, halvings + 1
    ratio = (number - 1) / (number + 1)
    for power in range(23, 0, -2):
        total = total * ratio * ratio + 1 / power
    return 2 * ratio * total - halvings * 0.6931471805599453


def uniform(a: float, b: float) -> float:
    return a + (b - a) * random()


def randrange(start: int, stop: int | None = None, step: int = 1) -> int:
    numbers = range(start) if stop is None else range(start, stop, step)
    return numbers[_below(len(numbers))]


def randint(a: int, b: int) -> int:
    return randrange(a, b + 1)


def choice(seq: Sequence[Item]) -> Item:
    return seq[_below(len(seq))]


def shuffle(x: MutableSequence[Item] | Array) -> None:
    if isinstance(x, np.ndarray) and x.ndim > 1:
        raise ValueError("shuffle takes one dimension here; shuffle the rows' numbers")
    for last in range(len(x) - 1, 0, -1):
        other = _below(last + 1)
        x[last], x[other] = x[other], x[last]


def _places(count: int, k: int) -> list[int]:
    if not 0 <= k <= count:
        raise ValueError("a sample is larger than its population, or negative")
    if k * k > count:
        places = list(range(count))
        for at in range(k):
            other = at + _below(count - at)
            places[at], places[other] = places[other], places[at]
        return places
    places = [0] * k
    for at in range(k):
        while True:
            place, is_taken = _below(count), False
            for before in range(at):
                is_taken |= places[before] == place
            if not is_taken:
                break
        places[at] = place
    return places


def sample(population: Sequence[Item], k: int) -> list[Item]:
    places = _places(len(population), k)
    return [population[places[at]] for at in range(k)]


def _by_weight(weights: Sequence[float], count: int) -> int:
    total = 0.0
    for weight in weights:
        total += weight
    if len(weights) != count or not 0 < total < math.inf:
        raise ValueError("there must be a weight for each item, and their sum above 0")
    left, last = random() * total, 0
    for at in range(count):
        if weights[at] > 0:
            left, last = left - weights[at], at
            if left < 0:
                break
    return last


def choices(population: Sequence[Item], weights: Sequence[float] | None = None, *, k: int = 1) -> list[Item]:
    count = len(population)
    return [population[_below(count) if weights is None else _by_weight(weights, count)] for _ in range(k)]


def gauss(mu: float = 0.0, sigma: float = 1.0) -> float:
    """By Marsaglia's polar method."""
    while True:
        x, y = 2 * random() - 1, 2 * random() - 1
        if 0 < (square := x * x + y * y) < 1:
            return mu + sigma * x * math.sqrt(-2 * _log(square) / square)


def expovariate(lambd: float = 1.0) -> float:
    if not lambd:
        raise ZeroDivisionError("a rate of 0")
    return -_log(1 - random()) / lambd


def _many(draw: Callable[[], Item], size: int | None) -> Item | Array:
    return draw() if size is None else np.array([draw() for _ in range(size)])


def _numpy_random(size: int | None = None) -> float | Array:
    return _many(random, size)


def _numpy_randn(size: int | None = None) -> float | Array:
    return _many(gauss, size)


def _numpy_uniform(low: float = 0.0, high: float = 1.0, size: int | None = None) -> float | Array:
    if isinstance(low, np.ndarray) and size is None:
        return low + (high - low) * _many(random, len(low))
    if isinstance(high, np.ndarray) and size is None:
        return low + (high - low) * _many(random, len(high))
    return low + (high - low) * _many(random, size)


def _numpy_normal(loc: float = 0.0, scale: float = 1.0, size: int | None = None) -> float | Array:
    if isinstance(loc, np.ndarray) and size is None:
        return loc + scale * _many(gauss, len(loc))
    if isinstance(scale, np.ndarray) and size is None:
        return loc + scale * _many(gauss, len(scale))
    return loc + scale * _many(gauss, size)


def _numpy_exponential(scale: float = 1.0, size: int | None = None) -> float | Array:
    return scale * _many(expovariate, size)


def _numpy_randint(low: int, high: int | None = None, size: int | None = None) -> int | Array:
    return _many(lambda: randrange(low, high), size)


def _as_items(a: int | Sequence[float]) -> Sequence[float]:
    return range(a) if isinstance(a, (int, np.integer)) else a  # noqa: UP038


def _numpy_choice(
    a: int | Sequence[float], size: int | None = None, replace: bool = True, p: Sequence[float] | None = None
) -> float | Array:
    items = _as_items(a)
    if replace or size is None:
        return _many(lambda: items[_below(len(items)) if p is None else _by_weight(p, len(items))], size)
    if p is None:
        return np.array(sample(items, size))
    weights, places = [float(each) for each in p], [0] * size
    for at in range(size):
        places[at] = place = _by_weight(weights, len(items))
        weights[place] = 0.0
    return np.array([items[place] for place in places])


def _numpy_permutation(x: int | Sequence[float]) -> Array:
    shuffle(items := np.array(list(_as_items(x))))
    return items


def _module(name: str, members: dict[str, object]) -> ModuleType:
    def missing(wanted: str) -> object:
        raise AttributeError(f"{name}.{wanted} is not at hand in an operator, which has {', '.join(members)}")

    vars(made := ModuleType(name)).update(members, __getattr__=missing)
    return made


_OF_PYTHON = (random, uniform, randrange, randint, choice, choices, shuffle, sample, gauss, expovariate)
_RANDOM = _module("random", {each.__name__: each for each in _OF_PYTHON} | {"normalvariate": gauss})
_NUMPY_RANDOM = _module(
    "np.random",
    {
        **dict.fromkeys(("random", "rand", "random_sample"), _numpy_random),
        **dict.fromkeys(("randn", "standard_normal"), _numpy_randn),
        "uniform": _numpy_uniform,
        "normal": _numpy_normal,
        "exponential": _numpy_exponential,
        "randint": _numpy_randint,
        "choice": _numpy_choice,
        "permutation": _numpy_permutation,
        "shuffle": shuffle,
    },
)
_NUMPY = ModuleType("numpy")
vars(_NUMPY).update(vars(np), random=_NUMPY_RANDOM)


def substitute(thing: object) -> object:
    """What an operator gets in place of a module or a function that draws from a global generator."""
    if isinstance(thing, ModuleType):
        return {real_random: _RANDOM, np: _NUMPY, np.random: _NUMPY_RANDOM}.get(thing, thing)
    owner = getattr(thing, "__self__", None) if callable(thing) else None
    if isinstance(owner, real_random.Random | np.random.RandomState):
        module = _RANDOM if isinstance(owner, real_random.Random) else _NUMPY_RANDOM
        name = getattr(thing, "__name__", "")
        return vars(module).get(name) or (lambda *_, **__: getattr(module, name))
    return thing
