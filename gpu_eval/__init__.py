"""Score and search whole populations of shop schedules, on CUDA, Numba or NumPy."""

import importlib
from typing import TYPE_CHECKING, Any

from gpu_eval.shadowing import refuse_shadowing

if TYPE_CHECKING:
    from algorithms.indicators import indicators
    from gpu_eval.evaluator import Evaluator
    from gpu_eval.operators import Operators
    from gpu_eval.pymoo_adapter import to_pymoo
    from gpu_eval.results import Result, load_result
    from gpu_eval.schedules import check
    from gpu_eval.solving import solve
    from instances.fjsp.model import FlexibleJobShop
    from instances.flowshop.model import FlowShop
    from instances.loading import generate, load
    from instances.mopj.model import MultiOrderShop
    from instances.reentrant.model import ReentrantShop
    from instances.reentrant.replay import replay

__version__ = "0.1.0"
__all__ = [
    "Evaluator",
    "FlexibleJobShop",
    "FlowShop",
    "MultiOrderShop",
    "Operators",
    "ReentrantShop",
    "Result",
    "check",
    "generate",
    "indicators",
    "load",
    "load_result",
    "replay",
    "solve",
    "to_pymoo",
]

# Each name is imported on first use, so that the command line starts at once and Numba is optional.
_HOMES = {
    "Evaluator": "gpu_eval.evaluator",
    "FlexibleJobShop": "instances.fjsp.model",
    "FlowShop": "instances.flowshop.model",
    "MultiOrderShop": "instances.mopj.model",
    "Operators": "gpu_eval.operators",
    "ReentrantShop": "instances.reentrant.model",
    "Result": "gpu_eval.results",
    "check": "gpu_eval.schedules",
    "generate": "instances.loading",
    "indicators": "algorithms.indicators",
    "load": "instances.loading",
    "load_result": "gpu_eval.results",
    "replay": "instances.reentrant.replay",
    "solve": "gpu_eval.solving",
    "to_pymoo": "gpu_eval.pymoo_adapter",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gpu_eval' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


refuse_shadowing()
