"""Columns in which a logger says that a row is bad: it has no GPS fix, or a wrong checksum."""

import re

from aorp_ros.survey import headings
from aorp_ros.survey.sample import Row, Sample

NO_POSITION, BAD_CHECKSUM = "no position", "bad checksum"
# For each reason, the headings and the values that give it.
FLAGS = {
    NO_POSITION: (
        re.compile("(gps|gnss)?(fix(type|quality|valid)?|(num|n)?(sats|satellites))|gpsvalid"),
        {"0", "false", "no", "none", "nofix", "no fix", "no_fix", "invalid"},
    ),
    BAD_CHECKSUM: (
        re.compile("(crc|fcs|checksum)(ok|valid|status)?"),
        {"-1", "false", "bad", "crc_bad", "bad_crc", "fail", "failed", "error", "err"},
    ),
}


def find_flags(sample: Sample) -> dict[int, str]:
    """The reason that each such column gives. One that condemns most rows means something else."""
    return {
        column: reason
        for column, heading in enumerate(sample.header)
        for reason, (pattern, _) in FLAGS.items()
        if pattern.fullmatch(headings.plain(heading))
        and 2 * len(flagged(sample.cells(column), reason)) < len(sample.rows)
    }


def flagged(cells: Row, reason: str) -> set[int]:
    """The indices of the cells that give the reason."""
    return {index for index, cell in enumerate(cells) if cell.strip().lower() in FLAGS[reason][1]}
