"""Score and search whole populations of shop schedules, on CUDA, Numba or NumPy."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from algorithms.indicators import indicators
    from algorithms.own.population import Population
    from gpu_eval.experiments.launching import experiment
    from gpu_eval.files.loading import generate, load
    from gpu_eval.files.results import Result, load_result
    from gpu_eval.reports.writing import report
    from gpu_eval.scoring.evaluator import Evaluator
    from gpu_eval.scoring.schedules import check
    from gpu_eval.searching.operators import Operators
    from gpu_eval.searching.progress import STOP
    from gpu_eval.searching.pymoo_adapter import to_pymoo
    from gpu_eval.searching.solving import solve
    from instances.custom.model import Custom
    from instances.custom.recording import record
    from instances.fjsp.model import FlexibleJobShop
    from instances.flowshop.model import FlowShop
    from instances.genes import Choices, Permutation, Reals, Repetitions
    from instances.goals import violation
    from instances.mopj.model import MultiOrderShop
    from instances.reentrant.model import ReentrantShop
    from instances.reentrant.replay import replay

__version__ = "0.1.0"
__all__ = [
    "Custom",
    "Choices",
    "Permutation",
    "Population",
    "Reals",
    "Repetitions",
    "violation",
    "record",
    "Evaluator",
    "FlexibleJobShop",
    "FlowShop",
    "MultiOrderShop",
    "Operators",
    "ReentrantShop",
    "Result",
    "STOP",
    "check",
    "experiment",
    "generate",
    "indicators",
    "load",
    "load_result",
    "replay",
    "report",
    "solve",
    "to_pymoo",
]


# Each name is imported on first use, so that the command line starts at once and Numba is optional.
_HOMES = {
    "Custom": "instances.custom.model",
    "Choices": "instances.genes",
    "Permutation": "instances.genes",
    "Repetitions": "instances.genes",
    "Reals": "instances.genes",
    "Population": "algorithms.own.population",
    "violation": "instances.goals",
    "record": "instances.custom.recording",
    "indicators": "algorithms.indicators",
    "Evaluator": "gpu_eval.scoring.evaluator",
    "Operators": "gpu_eval.searching.operators",
    "to_pymoo": "gpu_eval.searching.pymoo_adapter",
    "Result": "gpu_eval.files.results",
    "load_result": "gpu_eval.files.results",
    "check": "gpu_eval.scoring.schedules",
    "STOP": "gpu_eval.searching.progress",
    "solve": "gpu_eval.searching.solving",
    "FlexibleJobShop": "instances.fjsp.model",
    "FlowShop": "instances.flowshop.model",
    "experiment": "gpu_eval.experiments.launching",
    "report": "gpu_eval.reports.writing",
    "generate": "gpu_eval.files.loading",
    "load": "gpu_eval.files.loading",
    "MultiOrderShop": "instances.mopj.model",
    "ReentrantShop": "instances.reentrant.model",
    "replay": "instances.reentrant.replay",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'gpu_eval' has no attribute {name!r}")
    globals()[name] = found = getattr(importlib.import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
