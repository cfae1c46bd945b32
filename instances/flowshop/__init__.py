"""The permutation flow shop."""

from instances.flowshop import checker, generator, readers
from instances.flowshop.model import FlowShop
from instances.problem import Problem

PROBLEM = Problem(
    FlowShop, generator.builtins(), generator.Sizes, generator.generate, checker.check, readers.LAYOUTS
)
