"""The interval re-entrant hybrid flow shop with preventive maintenance."""

from instances.problem import Problem
from instances.reentrant import checker, generator, readers
from instances.reentrant.model import ReentrantShop

PROBLEM = Problem(
    ReentrantShop,
    generator.BUILTINS,
    generator.Sizes,
    generator.generate,
    checker.check,
    readers.LAYOUTS,
    options={"maintenance": lambda policy: {"maintenance": policy}},
)
