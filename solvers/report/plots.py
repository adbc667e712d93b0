"""The plots that users call for."""

from typing import Any

from smvs_models import InputError
from smvs_models.base.errors import suggestion
from smvs_models.base.names import Name

from ..results.frontier import Frontier
from ..results.limit_frontier import LimitFrontier
from ..results.resource_groups import ResourceGroup
from ..results.result import Result
from ..results.summary.charts.estate import draw_estate
from ..results.summary.charts.history import draw_history
from ..results.summary.charts.loads import draw_group, draw_overview
from ..results.summary.charts.placement import draw_machines, draw_timeline
from ..results.summary.charts.site import draw_site
from ..results.summary.plan import Plan
from .frontier_plots import draw_frontier


def plot_loads(
    result: Result, ax: Any = None, *, resource: Name | None = None, units: Any = None
) -> Any:
    """Draw the loads before and after, with their peaks and maximums, and return the axes.

    A few resources are bars. Many, such as time slots, are a curve in their own order, and an
    interval instance has a curve over time for each of its four fullest resources. Loads are
    weighted, or in percent of their maximums if no peak is paid for. A site with a tariff and a
    base load shows its building, its generation and its jobs.

    Parameters
    ----------
    result, ax
        What to draw, and the matplotlib axes; by default those of a new figure.
    resource
        Draw just this resource of an interval instance, over time and before weights.
    units
        As for `write_report`.
    """
    plan = _plan(result, units)
    if plan.estate and any(map(plan.is_on_estate, plan.groups)) and resource is None:
        return plot_machines(result, ax)
    load_of = result.instance.data.columns.load_of
    # Where a load is billed, its meter comes later and stands for it.
    curves = {str(load_of(group.name)): group for group in plan.shown_groups if group.has_slots}
    if resource is not None:
        name = str(load_of(resource))
        if name not in curves:
            hint = suggestion(name, curves)
            raise InputError(f"resource {name!r} is no resource over time of this instance.{hint}")
        return _draw_curve(plan, curves[name], ax)
    if len(curves) == 1 and (units or not plan.pays_largest_load or plan.choices):
        return _draw_curve(plan, curves.popitem()[1], ax)
    return draw_overview(plan, ax)


def _draw_curve(plan: Plan, group: ResourceGroup, ax: Any) -> Any:
    if group.is_meter and plan.bill and plan.instance.base_loads.any():
        return draw_site(plan, ax)
    return draw_group(plan, group, ax)


def plot_timeline(result: Result, ax: Any = None) -> Any:
    """Draw when the jobs that start later could have run and when they do; return the axes.

    It shows up to 30 jobs. Over many days, they are those that arrive on the busiest one.
    """
    plan = _plan(result)
    if not plan.has_starts:
        raise InputError("A timeline needs an instance whose jobs have windows to start in.")
    return draw_timeline(plan, ax)


def plot_machines(result: Result, ax: Any = None) -> Any:
    """Draw how full each resource of each machine gets, and return the axes.

    Loads are in percent of the maximum or, where there is none, of the fullest machine's load.
    A fleet is drawn as it is now and as planned.
    """
    plan = _plan(result)
    if plan.estate and not (plan.estate.groups and len(plan.estate.machines)):
        raise InputError("No machine of this plan has a maximum, so none is more or less full.")
    if plan.estate:
        return draw_estate(plan, ax)
    if not plan.instance.layout.machines:
        raise InputError("This instance has no machines; see Instance.on_machines.")
    return draw_machines(plan, ax)


def plot_history(result: Result, ax: Any = None) -> Any:
    """Draw how the objective fell and the lower bound rose, and return the axes.

    The view is fitted to the end of the run, so the first rough values may lie outside it.
    """
    return draw_history(result, ax)


def plot_frontier(curve: Frontier | LimitFrontier, ax: Any = None) -> Any:
    """Draw what `frontier` found, mark the instance's own price or limit, and return the axes."""
    return draw_frontier(curve, curve.units, ax)


def _plan(result: Result, units: Any = None) -> Plan:
    if not isinstance(result, Result):
        raise InputError(f"A Result is needed here, not {type(result).__name__}.")
    return Plan.of(result, units=units)
