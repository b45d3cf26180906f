"""The halting policies with a battery against the simulator, and what a limit on power costs."""

from dataclasses import replace
from statistics import geometric_mean

from aorp_ros.pipeline import study_site
from aorp_ros.planning.charging import laps_per_charge
from aorp_ros.planning.energy import fitted
from aorp_ros.planning.planner import HALTING_POLICIES, make_plan
from aorp_ros.planning.resting import least_power_w
from aorp_ros.scenario.loading import build_scenario
from aorp_ros.scenario.sections.planner import PlannerSettings
from aorp_ros.sim.simulation import replay
from benchmarks import planner_cases as cases

PAIRS, SEEDS = (3, 6), range(3)
ROBOTS = {
    "charger": {"battery_wh": 40.0, "charge_power_w": 60.0, "dock_time": 15.0},
    "swap": {"battery_wh": 80.0, "swap_time": 120.0, "hover_power_w": 200.0, "speed": 5.0},
}
CHARGES, RANDOM_VISITS = 10, 1000
DRIVING_SHARES = (0.75, 0.5, 0.25)


def charging() -> None:
    columns = ("Robot", "Policy", "Wait over no battery", "Simulated over planned", "Laps a charge")
    cases.print_head("With a battery: the mean, and the range", (*columns, "Most CPU"))
    errors, reserves = [], []
    for name, robot in ROBOTS.items():
        for policy in HALTING_POLICIES:
            costs, ratios, laps, seconds = [], [], [], []
            for pairs in PAIRS:
                values = cases.made_up_values(pairs, 0) | {"planner.policy": policy}
                values["robot"] = robot | {"dock": [20 * pairs**0.5, 0.0]}
                site = study_site(build_scenario(values))
                settings, problem = site.scenario.planner, site.problem
                plan, cpu_s = cases.timed(make_plan, problem, settings)
                plain = make_plan(replace(problem, battery=None), settings)
                hours, until_wh = CHARGES * plan.charging.interval_s / 3600, plan.charging.until_wh
                hours = max(hours, RANDOM_VISITS * plan.stage_s / 3600 * (policy == "aorp"))
                run = replay(site.scenario, plan, site.space, hours=hours, charge_wh=until_wh)
                costs.append(plan.wait_s / plain.wait_s)
                ratios.append(run.steady_wait_s / plan.wait_s)
                laps.append(laps_per_charge(plan) / max(len(plan.charging.before_rows), 1))
                seconds.append(cpu_s)
                reserves.append(run.queue_history.charge_wh.min() / problem.battery.reserve_wh)
            errors += [abs(ratio - 1) for ratio in ratios]
            often = "-" if policy == "aorp" else f"{min(laps):.2g} to {max(laps):.0f}"
            cases.print_row(
                [name, policy, spread(costs), spread(ratios), often, f"{max(seconds):.1f} s"]
            )
    cases.print_targets(
        {
            f"simulation within {max(errors):.1%} (10%)": max(errors) <= 0.1,
            f"lowest charge {min(reserves):.2f} of the reserve (1)": min(reserves) >= 1,
        }
    )


def resting() -> None:
    columns = ("Power for driving", "Rests", "Rests and a new order", "Most CPU")
    cases.print_head("A limit on power: the wait of best over that with no limit", columns)
    problems = [
        study_site(build_scenario(cases.made_up_values(pairs, seed))).problem
        for pairs in PAIRS
        for seed in SEEDS
    ]
    plans = [make_plan(problem, PlannerSettings()) for problem in problems]
    for share in DRIVING_SHARES:
        rested, searched, seconds = [], [], []
        for problem, free in zip(problems, plans, strict=True):
            least_w = least_power_w(problem)
            settings = PlannerSettings(max_power_w=least_w + share * (free.power_w - least_w))
            plan, cpu_s = cases.timed(make_plan, problem, settings)
            rested.append(fitted(problem, free, settings).wait_s / free.wait_s)
            searched.append(plan.wait_s / free.wait_s)
            seconds.append(cpu_s)
        figures = map(spread, (rested, searched))
        cases.print_row([f"{share:.0%}", *figures, f"{max(seconds):.1f} s"])


def spread(ratios: list[float]) -> str:
    return f"{geometric_mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


if __name__ == "__main__":
    make_plan(
        study_site(build_scenario(cases.made_up_values(3, 0))).problem, PlannerSettings()
    )  # loads the compiled loop
    resting()
    charging()
