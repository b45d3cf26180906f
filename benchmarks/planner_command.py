"""The whole `aorp plan --policy aorp` at ten pairs: solver auto against SCIP."""

from benchmarks import planner_cases as cases

CASE = "n10_skewed"


def main() -> None:
    for path in (path for path in cases.reference_cases() if path.stem == CASE):
        cases.print_head("`aorp plan --policy aorp`, in CPU time", ("Case", "auto", "scip"))
        auto, scip = (
            cases.cpu_s(cases.run_aorp("plan", path, "--policy", "aorp", "--solver", solver))
            for solver in ("auto", "scip")
        )
        cases.print_row([CASE, f"{auto:.2f} s", f"{scip:.1f} s"])
        cases.print_targets({f"{scip / auto:.1f} times as fast (at least 10)": scip >= 10 * auto})


if __name__ == "__main__":
    main()
