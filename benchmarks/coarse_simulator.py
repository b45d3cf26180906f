"""The simulator node with long steps, since every step costs all five nodes a round of messages.

The other nodes then run as on a robot whose sensors report every `STEP_S` seconds. A step still
ends when the robot arrives or a queue runs dry.
"""

STEP_S = 10.0


def main() -> None:
    import aorp_ros.msg as msg

    from aorp_ros.ros.nodes import simulator
    from aorp_ros.ros.simulator import pacing, robot

    class CoarsePacer(pacing.Pacer):
        def _on_pace(self, pace: msg.Pace) -> None:
            pace.due_in_s = max(pace.due_in_s, STEP_S)
            super()._on_pace(pace)

    pacing.LONGEST_STEP_S, robot.Pacer = STEP_S, CoarsePacer
    simulator.main()


if __name__ == "__main__":
    main()
