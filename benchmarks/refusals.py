"""How long it takes to refuse a bad scenario that is as large as the limits allow, or larger."""

import tempfile
import time
from pathlib import Path

from aorp_ros.errors import ScenarioError
from aorp_ros.scenario.loading import load_scenario
from aorp_ros.scenario.yaml_values import MAX_VALUES
from benchmarks.prediction import verdict

TARGET_S = 3.0
MOST = MAX_VALUES - 100
START = "/**:\n  ros__parameters:\n    workspace.origin: [47, 8]\n"


def _lines(line: str, count: int) -> str:
    return "".join(f"    {line.replace('NUMBER', str(number))}\n" for number in range(count))


def files() -> dict[str, str]:
    """What follows the start of each file. None of them has a pair."""
    square = "'POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0))',"
    return {
        "A million values": f"    survey: [{'1,' * 1_000_000}]",
        "14 MB of values": f"    survey: [{'1,' * 7_000_000}]",
        "Nested 3,000 deep": f"    survey: {'[' * 3000}{']' * 3000}",
        "WKT nested 30,000 deep": f"    workspace.keep_out: {'GEOMETRYCOLLECTION (' * 30_000}",
        "Unknown keys": _lines("radios.rNUMBER.heigt: 1.5", MOST),
        "Radios": _lines("radios.rNUMBER: {position: [1.5, 2.5]}", MOST // 4),
        "Radios in degrees": _lines("radios.rNUMBER: {latitude: 47.1, longitude: 8}", MOST // 3),
        "Keep-outs": f"    workspace.keep_out: [{square * MOST}]",
    }


def main() -> None:
    print("| File | CPU time (s) |\n|---|---|")
    slowest = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files().items():
            (path := Path(folder, "bad.yaml")).write_text(START + text)
            start = time.process_time()
            try:
                load_scenario(path)
            except ScenarioError:
                seconds = time.process_time() - start
            else:
                seconds = float("inf")
            print(f"| {name} | {seconds:.1f} |")
            slowest = max(slowest, seconds)
    print()
    verdict(f"each is refused within {TARGET_S:g} s", slowest <= TARGET_S)


if __name__ == "__main__":
    main()
