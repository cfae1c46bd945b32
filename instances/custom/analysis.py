"""What the compiler makes of a user's function: the types of its objectives, or why it cannot."""

from types import FunctionType
from typing import NamedTuple

import numpy as np

from compiler.frontend.arguments import flatten, is_large
from compiler.frontend.translation import result_of
from compiler.frontend.values import Array, Group, describe
from compiler.ir import BOOL, INT, NUMBER, Frozen, Kind, Location, Scalar, Unsupported
from instances.base import Instance
from instances.decoder_function import DecoderFunction, outcome


class Analysis(NamedTuple):
    decoder_function: DecoderFunction
    kinds: tuple[Kind, ...]  # Of the objectives.
    refusal: Unsupported | None  # Why it is beyond the language.
    key: str


def analyse(
    shop: Instance, function: FunctionType, data: dict[str, object], place: Location, key: str
) -> Analysis:
    names = *(vector.name for vector in shop.genome), *data
    decoder_function = DecoderFunction(
        function,
        names,
        tuple(data.values()),
        shop.spaces,
        True,
        any(map(is_large, data.values())),
    )
    count = len(shop.objectives)
    # Vectors come in any width, so a name that may hold either of two, or a copy, needs them widened.
    genes = tuple(np.empty(1, (np.uint8, np.uint16, np.uint32)[at % 3]) for at in range(len(shop.genome)))
    for widens in (len(genes) > 3, True):
        decoder_function = decoder_function._replace(widens=widens)
        try:
            found = result_of(outcome, flatten((Frozen(decoder_function), genes, ()), [], False))
            break
        except Unsupported as error:
            refusal = error
            refusal.place = refusal.place or place
    else:
        return Analysis(decoder_function, (NUMBER,) * count, refusal, key)
    values = (
        list(found.items)
        if isinstance(found, Group)
        else [found.element] * count
        if isinstance(found, Array)
        else [found]
    )
    if found is None or (isinstance(found, Scalar) and found.constant == np.inf):
        return Analysis(decoder_function, (NUMBER,) * count, None, key)
    kinds = tuple(INT if each.kind is BOOL else each.kind for each in values if isinstance(each, Scalar))
    if len(kinds) == len(values) == count and not (isinstance(found, Array) and len(found.shape) > 1):
        return Analysis(decoder_function, kinds, None, key)
    refusal = Unsupported(
        f"it returns {describe(found)} for {count} objective(s); return a number, or a tuple with a name "
        f"for each in objectives=[...]",
        True,
    )
    refusal.place = place
    return Analysis(decoder_function, (NUMBER,) * count, refusal, key)
