"""What thinning the reading log costs, in time and in prediction, after 25 hours on one route."""

import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from aorp_ros.channel.channels import Channels
from aorp_ros.channel.generate import generate_world
from aorp_ros.survey.log import ReadingLog, Record

SECONDS, PAIRS = 90_000, 3
LAP_S, WANDER_M, FADING_DB = 200.0, 0.3, 3.0
BATCH = 60
MOST_ERROR_GROWTH = 0.05


def main() -> None:
    world, random = generate_world(PAIRS, 0), np.random.default_rng(0)
    radios = list(world.scenario.radios)
    centre = np.mean([radio.position for radio in world.scenario.radios.values()], axis=0)

    def places(times: np.ndarray, spread_m: float) -> np.ndarray:
        angles = 2 * np.pi * times / LAP_S
        lap = centre + LAP_S / (2 * np.pi) * np.column_stack([np.cos(angles), np.sin(angles)])
        return random.normal(lap, spread_m).round(4)

    xy = places(np.arange(SECONDS) + random.random(SECONDS), WANDER_M)
    levels = np.array([random.normal(world.truth.rssi(r, xy), FADING_DB).round() for r in radios])
    heard = [
        Record(float(second), radio, x, y, level)
        for second, ((x, y), row) in enumerate(zip(xy.tolist(), levels.T.tolist(), strict=True))
        for radio, level in zip(radios, row, strict=True)
    ]
    flushes_s = []
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(ReadingLog(Path(folder, "readings.csv"), "site")) as log,
    ):
        for first in range(0, len(heard), BATCH):
            log.append(heard[first : first + BATCH])
            began = time.thread_time()
            log.flush()
            flushes_s.append(time.thread_time() - began)
        kept = log.read(0, len(log))
    thinning_s = sum(seconds for seconds in flushes_s if seconds > 10 * np.median(flushes_s))
    print(
        f"Of {len(heard):,} readings {len(kept):,} were kept. Thinning took {thinning_s:.1f} CPU "
        f"seconds, and at most {max(flushes_s):.2f} s at a time."
    )
    asked, errors = places(random.uniform(0, LAP_S, 1000), 1.0), []
    for records in (heard, kept):
        channels, misses = Channels(world.scenario, world.survey), []
        for radio in radios[:2]:
            rows = np.array([record[2:] for record in records if record.radio == radio])
            channels.add(radio, rows[:, :2], rows[:, 2])
            misses.append(channels.predict(radio, asked)[0] - world.truth.rssi(radio, asked))
        errors.append(float(np.sqrt(np.mean(np.square(misses)))))
    verdict = "" if errors[1] < (1 + MOST_ERROR_GROWTH) * errors[0] else " (MISSED)"
    print(
        f"Near the route the error is {errors[0]:.2f} dB from all readings, "
        f"and {errors[1]:.2f} dB from those kept{verdict}."
    )


if __name__ == "__main__":
    main()
