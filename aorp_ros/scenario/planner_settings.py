"""How plans are made."""

from typing import Literal

from pydantic import Field

from aorp_ros.scenario.section import Count, Number, Section

Policy = Literal["aorp", "aorpt", "tour", "best"]
Solver = Literal["auto", "scip", "gurobi"]


class PlannerSettings(Section):
    policy: Policy = Field("best", description="How the stops and their order are chosen")
    solver: Solver = Field("auto", description="What places the stops")
    seed: Count = Field(0, ge=0, description="Seed of the search")
    time_budget_s: Number | None = Field(
        None, gt=0, description="Search time of policy best; by default it grows with the pairs"
    )
    max_unvisited_s: Number | None = Field(
        None, gt=0, description="Longest time that any pair may go without a visit"
    )
