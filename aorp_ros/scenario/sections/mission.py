"""How the executive behaves when the field differs from the plan."""

from pydantic import Field

from aorp_ros.scenario.section import Count, Number, Section

# Long enough to switch a time-out off.
LONGEST_S = 1e12


class MissionSettings(Section):
    """The keys under `mission`. Times are in seconds."""

    autostart: bool = Field(True, description="Move without waiting for the start service")
    survey_first: bool = Field(
        True, description="With no survey and no saved plan, drive a pattern to gather readings"
    )
    recovery: bool = Field(
        True, description="Check links, move from dead stops, and replan on what is measured"
    )
    link_timeout_s: Number = Field(
        5.0,
        ge=1e-6,
        le=LONGEST_S,
        description="A stop is dead after this long with only evidence against its link",
    )
    search_limit: Count = Field(
        4, ge=0, le=2**63, description="Other spots tried in one visit before the pair is put off"
    )
    retry_s: Number = Field(
        30.0,
        ge=1e-6,
        le=LONGEST_S,
        description="First delay before a pair that failed is tried again; it doubles",
    )
    max_retry_s: Number = Field(
        900.0, ge=1e-6, le=LONGEST_S, description="Longest delay before such a retry"
    )
    max_visit_s: Number | None = Field(
        None,
        ge=1e-6,
        le=LONGEST_S,
        description="Cap on serving at one visit; by default it follows the traffic",
    )
    empty_queue_bits: Number = Field(
        0.0, ge=0, le=1e18, description="A queue this short counts as empty"
    )
    transfer_startup_s: Number = Field(
        2.0, ge=0, le=3600, description="Time that transfer.command takes before it moves any data"
    )
    arrival_slack_m: Number = Field(
        1.0,
        ge=1e-6,
        le=1e12,
        description="How much further than robot.arrival_tolerance the pose may be from a stop "
        "for the robot to count as there",
    )
    shared_round_s: Number = Field(
        1.0,
        ge=1e-6,
        le=LONGEST_S,
        description="Least time for a round of all pairs when they share one stop",
    )
    goal_timeout_factor: Number = Field(
        3.0,
        ge=1,
        le=1e12,
        description="A goal is given up after this many times its expected duration",
    )
    goal_timeout_slack_s: Number = Field(
        30.0, ge=1e-6, le=LONGEST_S, description="Added to every goal's deadline"
    )
    dock_timeout_s: Number = Field(
        120.0, ge=0, le=LONGEST_S, description="Added to that deadline for docking or undocking"
    )
    charge_timeout_s: Number = Field(
        10.0,
        ge=1e-6,
        le=LONGEST_S,
        description="Time that a charger gets to begin, before the robot docks again",
    )
    pose_timeout_s: Number = Field(
        5.0,
        ge=1e-6,
        le=LONGEST_S,
        description="The robot holds while its last pose is older than this",
    )
    status_timeout_s: Number = Field(
        10.0,
        ge=1e-6,
        le=LONGEST_S,
        description="Readings and queue status older than this are stale",
    )
    rate_window_s: Number = Field(
        600.0, ge=1e-6, le=LONGEST_S, description="Memory of the traffic estimate"
    )
    drift: Number = Field(
        0.15,
        ge=1e-6,
        le=1e12,
        description="Relative change of a rate or of travel times that is replanned for",
    )
    replan_interval_s: Number = Field(
        300.0,
        ge=0,
        le=LONGEST_S,
        description="Least time between replans for new readings or measurements",
    )
    replan_gain: Number = Field(
        0.03, ge=0, lt=1, description="Share of the wait that such a replan must save to be adopted"
    )
