"""Multiple orders per job on one machine."""

from instances.mopj import checker, generator
from instances.mopj.model import MultiOrderShop
from instances.problem import Problem

PROBLEM = Problem(MultiOrderShop, generator.BUILTINS, generator.Sizes, generator.generate, checker.check)
