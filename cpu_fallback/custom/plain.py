"""The reference: the user's function, called by Python."""

from collections.abc import Iterator

import numpy as np

from cpu_fallback.batches import Reference, Refused
from instances.custom.model import Custom
from instances.custom.recording import recording
from instances.schedule import Schedule
from instances.times import Array


def decode(shop: Custom, *given: Array) -> Array:
    *vectors, _ = given
    values: Array = np.zeros((len(vectors[0]), shop.value_width), shop.value_type)
    if (row := shop.interpret(vectors, values)) is not None:
        raise Refused(row)
    return values


def schedules(shop: Custom, *vectors: Array) -> Iterator[Schedule]:
    for genome in zip(*vectors, strict=True):
        with recording() as table:
            values: Array = np.array(shop.call(*genome), shop.value_type)
        yield Schedule(
            shop,
            {vector.name: genes.tolist() for vector, genes in zip(shop.genome, genome, strict=True)},
            values,
            table,
        )


REFERENCE: Reference[Custom] = Reference(decode, schedules, lambda shop, _: shop.genes, needs_valid=True)
