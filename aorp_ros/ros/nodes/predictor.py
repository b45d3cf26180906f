"""The predictor node: readings in; regions, probability grids and markers out."""

import aorp_ros.msg as msg
from aorp_ros.regions.grid import workspace_grid
from aorp_ros.regions.updates import Prediction, RegionUpdates, basis_of, predict_pairs
from aorp_ros.ros import topics
from aorp_ros.ros.common.channel_model import ChannelModel
from aorp_ros.ros.common.map_subscriber import MapSubscriber
from aorp_ros.ros.common.node import ScenarioNode
from aorp_ros.ros.common.running import run
from aorp_ros.ros.common.worker import Worker
from aorp_ros.ros.conversions.markers import probability_message, region_markers
from aorp_ros.ros.conversions.messages import regions_message
from aorp_ros.ros.simulator.clock_hold import ClockHold
from aorp_ros.survey.readings import Survey


class PredictorNode(ScenarioNode):
    """Predicts in a thread of its own, so that it keeps listening meanwhile."""

    rest_s = 0.05

    def __init__(self) -> None:
        super().__init__("aorp_predictor")

    def activate(self) -> None:
        """Listen to readings and the map, and advertise the results."""
        self._map = MapSubscriber(self, self._redo_all)
        self._worker = Worker(self, "Regions were not predicted")
        self._model = ChannelModel(self, self._worker)
        self._hold = ClockHold(self, topics.PREDICTOR_PACE)
        self._updates = RegionUpdates()
        self._basis = basis_of(self.scenario)
        self._surveying = False
        self._regions_publisher = self.advertise(topics.REGIONS)
        self._marker_publisher = self.advertise(topics.REGION_MARKERS)
        self._grid_publishers = {
            name: self.advertise(topics.probability(name))
            for name, pair in self.scenario.pairs.items()
            if pair.region is None
        }
        self.listen(topics.STATUS, self._on_status)

    def step(self) -> None:
        """Start a prediction if one is due."""
        readings = self._model.readings
        self.diagnostics.values["readings"] = readings.count
        self._updates.heard |= readings.heard
        readings.heard.clear()
        if readings.prior is not None and self._map.known and self._is_due():
            self._start(readings.prior)
        self._model.step()
        self._hold.show(thinking=self._worker.busy)

    def retune(self) -> None:
        """Predict every region again if a threshold or `link.p_connect` has changed."""
        if self.active and (basis := basis_of(self.scenario)) != self._basis:
            self._basis = basis
            self._redo_all()

    def deactivate(self) -> None:
        """Drop the work that is still running."""
        self._worker.close()
        self._map.close()

    def _is_due(self) -> bool:
        updates = self._updates
        # Halfway through a survey lap or a replay, the rest would soon outdate the result.
        news = updates.heard and not (self._surveying or self._model.readings.is_behind)
        wanted = updates.outdated or (news and updates.wants_readings(self.scenario, self.now()))
        return bool(wanted) and not self._worker.busy

    def _start(self, prior: Survey) -> None:
        scenario, space, channels = self.scenario, self._map.space, self._model.update()
        pairs = self._updates.take_pairs(scenario, self.now())
        self._hold.begin(self.now())

        def predict() -> Prediction:
            return predict_pairs(channels(), workspace_grid(scenario, prior), space, pairs)

        self._worker.start(predict, self._publish)

    def _redo_all(self) -> None:
        self._updates.outdated = True

    def _on_status(self, status: msg.MissionStatus) -> None:
        self._surveying = status.phase == msg.MissionStatus.SURVEYING

    def _publish(self, prediction: Prediction) -> None:
        regions = self._updates.regions
        regions |= prediction.regions
        # A pair whose data can be carried is no trouble, even with no region.
        predicted = {*prediction.regions, *prediction.probabilities} - prediction.troubles.keys()
        for name in predicted:
            self.diagnostics.clear(f"pair {name}")
        for name, trouble in prediction.troubles.items():
            kept = " Its last region is kept." if name in regions else ""
            self.diagnostics.warn(f"pair {name}", trouble + kept)
        header = self.header()
        if predicted:
            self._regions_publisher.publish(regions_message(header, prediction.basis, regions))
        self._marker_publisher.publish(region_markers(header, self.scenario, regions))
        for name, values in prediction.probabilities.items():
            message = probability_message(header, prediction.grid, values)
            self._grid_publishers[name].publish(message)


def main() -> None:
    """Run the node until it is interrupted."""
    run(PredictorNode)


if __name__ == "__main__":
    main()
