"""The whole `aorp plan --policy aorp` at ten pairs: solver auto against SCIP."""

from benchmarks import planner_cases as cases

# A solve that this cuts short would have taken longer, so the ratios are lower bounds.
TIME_LIMIT_S = 20


def main() -> None:
    paths = [path for path in cases.reference_cases() if path.stem.startswith("n10")]
    if not paths:
        return
    cases.print_head("`aorp plan --policy aorp`, in CPU time", ("Case", "auto", "scip", "Ratio"))
    ratios = []
    for path in paths:
        command = ("plan", path, "--policy", "aorp")
        auto = cases.cpu_s(cases.run_aorp(*command))
        with_scip = ("--solver", "scip", "--solver-time-limit", TIME_LIMIT_S)
        scip = cases.cpu_s(cases.run_aorp(*command, *with_scip))
        ratios.append(scip / auto)
        cases.print_row([path.stem, f"{auto:.2f} s", f"{scip:.1f} s", f"{ratios[-1]:.1f}"])
    cases.print_targets({f"at least {min(ratios):.1f} times as fast (10)": min(ratios) >= 10})


if __name__ == "__main__":
    main()
