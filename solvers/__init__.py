"""How a problem is solved, checked, compared and explained."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis import Analysis, analyse
    from .analysis.explanation import Explanation, explain
    from .api.frontier import frontier
    from .api.lower_bound import LowerBound, lower_bound
    from .api.registry import METHODS, Method
    from .api.solve import solve
    from .api.user_model import build_model, export_model, solve_model
    from .api.verification import Verification, verify
    from .harness.assertion import assert_heuristic
    from .harness.comparison.comparison import Comparison
    from .harness.comparison.study import compare
    from .harness.execution.contenders import Heuristic
    from .harness.worst_case.hill_climbing import WorstCase, worst_case
    from .online.arrival import Arrival
    from .online.outcome import Replay
    from .online.replan import replan
    from .online.replay import replay
    from .report.plots import plot_frontier, plot_history, plot_loads, plot_machines, plot_timeline
    from .report.writing import write_report
    from .results.frontier import Frontier, FrontierPoint
    from .results.guarantees import Guarantee
    from .results.limit_frontier import LimitFrontier, LimitPoint
    from .results.result import Result, Status
    from .results.result_file import read_result, write_result

#: The names by module. Each is imported on first use, to keep start-up short.
_LAZY = {
    ".analysis": ["Analysis", "analyse"],
    ".api.frontier": ["frontier"],
    ".api.lower_bound": ["LowerBound", "lower_bound"],
    ".api.registry": ["METHODS", "Method"],
    ".api.solve": ["solve"],
    ".api.user_model": ["build_model", "export_model", "solve_model"],
    ".api.verification": ["Verification", "verify"],
    ".harness.assertion": ["assert_heuristic"],
    ".harness.comparison.comparison": ["Comparison"],
    ".harness.comparison.study": ["compare"],
    ".harness.execution.contenders": ["Heuristic"],
    ".harness.worst_case.hill_climbing": ["WorstCase", "worst_case"],
    ".analysis.explanation": ["Explanation", "explain"],
    ".online.arrival": ["Arrival"],
    ".online.outcome": ["Replay"],
    ".online.replay": ["replay"],
    ".report.plots": [
        "plot_frontier",
        "plot_history",
        "plot_loads",
        "plot_machines",
        "plot_timeline",
    ],
    ".online.replan": ["replan"],
    ".report.writing": ["write_report"],
    ".results.limit_frontier": ["LimitFrontier", "LimitPoint"],
    ".results.frontier": ["Frontier", "FrontierPoint"],
    ".results.guarantees": ["Guarantee"],
    ".results.result": ["Result", "Status"],
    ".results.result_file": ["read_result", "write_result"],
}

__all__ = [
    "METHODS",
    "Analysis",
    "Arrival",
    "Comparison",
    "Explanation",
    "Frontier",
    "FrontierPoint",
    "Guarantee",
    "Heuristic",
    "LimitFrontier",
    "LimitPoint",
    "LowerBound",
    "Method",
    "Replay",
    "Result",
    "Status",
    "Verification",
    "WorstCase",
    "analyse",
    "assert_heuristic",
    "build_model",
    "compare",
    "explain",
    "export_model",
    "frontier",
    "lower_bound",
    "plot_frontier",
    "plot_history",
    "plot_loads",
    "plot_machines",
    "plot_timeline",
    "read_result",
    "replan",
    "replay",
    "solve",
    "solve_model",
    "verify",
    "worst_case",
    "write_report",
    "write_result",
]


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
