"""How plans are made."""

from typing import Literal

from pydantic import Field

from aorp_ros.scenario.section import Count, Number, Section

Policy = Literal["aorp", "aorpt", "tour", "best", "route"]
Solver = Literal["auto", "scip", "gurobi"]

DAY_S = 86_400


class PlannerSettings(Section):
    """The policy, and the limits of its search."""

    policy: Policy = Field(
        "best",
        description="How the stops and their order are chosen; by default route where the "
        "scenario has stepped rates, storage or a battery",
    )
    solver: Solver = Field(
        "auto", description="What places the stops; scip and gurobi solve the full MISOCP"
    )
    seed: Count = Field(0, ge=0, le=2**128, description="Seed of the search")
    time_budget_s: Number | None = Field(
        None,
        ge=1e-12,
        le=DAY_S,
        description="CPU time for the search of best, and of route; "
        "by default it grows with the pairs",
    )
    solver_time_limit_s: Number | None = Field(
        None,
        ge=1e-12,
        le=DAY_S,
        description="Time for one solve of the positions; by default 4 s for auto, else 60 s",
    )
    max_unvisited_s: Number | None = Field(
        None, ge=1e-6, le=1e12, description="Longest time that any pair may go without a visit"
    )
    max_power_w: Number | None = Field(
        None, ge=1e-6, le=1e12, description="Limit on the mean power, which is met by resting"
    )
