"""The flexible job shop, with setups and auxiliary resources."""

from instances.fjsp import checker, generator, readers
from instances.fjsp.model import FlexibleJobShop
from instances.problem import Problem

PROBLEM = Problem(
    FlexibleJobShop,
    generator.BUILTINS,
    generator.Sizes,
    generator.generate,
    checker.check,
    readers.LAYOUTS,
    options={
        "setup_on": lambda rule: {"setup_on": rule},
        "no_resources": lambda _: {"resources": None, "needs": None},
    },
)
