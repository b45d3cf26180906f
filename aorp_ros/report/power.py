"""The plot of mean wait against mean power."""

from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

from aorp_ros.planning.plan import Plan
from aorp_ros.report.drawing import INK, MUTED
from aorp_ros.report.labels import Labeller

CURVE = "#3f9bd4"
# A policy that waits more than this many times as long as all of the curve would squash it.
FAR_ABOVE = 2.0


def power_plot(
    curve: Sequence[Plan], plan: Plan, others: Iterable[Plan], most_w: float | None
) -> Figure:
    """The `curve` as a line, with `plan` and the `others` as named points, and the limit."""
    figure = Figure((5.6, 3.5), layout="constrained")
    axes = figure.add_subplot(xlabel="Mean power (W)", ylabel="Mean wait (s)")
    axes.plot(*zip(*map(_point, curve), strict=True), "o-", color=CURVE, markersize=4)
    shown = [each for each in others if each.wait_s < FAR_ABOVE * curve[0].wait_s]
    for each in shown:
        axes.plot(*_point(each), "s", color=MUTED, markersize=4)
    axes.plot(*_point(plan), "o", color=INK, markeredgecolor="white", markersize=10)
    if most_w and most_w < 1.5 * curve[-1].power_w:
        axes.axvline(most_w, color=MUTED, linestyle=(0, (4, 3)), linewidth=1, zorder=1)
    axes.margins(0.12)
    axes.set_ylim(bottom=0)
    axes.grid(color="#eef0f3")
    axes.set_axisbelow(True)
    axes.tick_params(length=2, labelsize="small")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")

    labeller = Labeller(axes)
    for each in (plan, *shown, *curve):
        labeller.reserve(_point(each), 4)
    labeller.add(_point(plan), "this plan", size=10, gap=6, color=INK, weight="bold")
    for each in shown:
        labeller.add(_point(each), each.policy, size=9, gap=4, color=MUTED)
    return figure


def _point(plan: Plan) -> tuple[float, float]:
    return plan.power_w, plan.wait_s
