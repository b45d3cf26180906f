"""One radio's channel, kept up to date as readings arrive."""

import copy

import numpy as np
from scipy.special import ndtr

from aorp_ros.arrays import Bools, Floats
from aorp_ros.channel.blocks import EXACT_CELLS
from aorp_ros.channel.cells import Cells
from aorp_ros.channel.censoring import account_for_floor
from aorp_ros.channel.fading import Evidence
from aorp_ros.channel.fitting import Fit, fit_channel, given_fit, plain_evidence
from aorp_ros.channel.kriging import Kriging
from aorp_ros.channel.parameters import NEAREST_M, RadioSettings
from aorp_ros.channel.priors import Prior, is_complete
from aorp_ros.errors import ChannelError

LEAST_PLACES = 8
CELLS_A_SITE_RADIUS, FEWEST_CELLS = 160, 4
LEAST_CELL_M = 0.06  # half a wavelength at 2.4 GHz: multipath hardly changes within it
# In smaller cells, one place that is logged with errors would count as many that agree.
CELL_OVER_ERROR = 8.0
SAME_PLACE_M = 1e-6
MAX_PENDING = 1024
FLOOR_SWEEPS = 6
HOPELESS_DEVIATIONS = 3.0
LOSS_TABLE_DB = np.linspace(0, 70, 701)


class RadioModel:
    """The readings of one radio, merged into cells, and the channel that is fitted to them."""

    def __init__(self, radio: RadioSettings) -> None:
        self.radio = radio
        self._cells = Cells.of(np.empty((0, 2)), np.empty(0), None)
        self._pending: list[Floats] = []
        self._cell_m, self._sized_at, self._fitted_at = SAME_PLACE_M, 0, 0
        self._fit: Fit | None = None
        self._kriging: Kriging | None = None

    def retuned(self, radio: RadioSettings) -> "RadioModel":
        """An independent model of the same readings, refitted only if the settings require it."""
        other = copy.copy(self)
        other.radio, other._pending = radio, list(self._pending)
        if (radio.antenna, radio.given) != (self.radio.antenna, self.radio.given):
            other._fit = other._kriging = None
        return other

    def add(self, xy: Floats, rssi_dbm: Floats) -> None:
        """Take readings in dBm (n,) at positions in metres (n, 2)."""
        if len(rssi_dbm):
            self._pending.append(np.column_stack([xy, rssi_dbm]))
            self._kriging = None
        if len(self._pending) > max(MAX_PENDING, len(self._cells) // 8):
            self._absorb()

    @property
    def cells(self) -> Cells:
        """All the readings so far, merged by place."""
        if self._pending:
            self._absorb()
        return self._cells

    def _absorb(self) -> None:
        new, self._pending = np.concatenate(self._pending), []
        new = new[np.isfinite(new).all(axis=1)]
        if not len(new):
            return
        xy, rssi_dbm = new[:, :2], new[:, 2]
        if not (is_given := is_complete(self.radio.given)):
            # Digits that no instrument measures must not tell two exports of a survey apart.
            xy, rssi_dbm = xy.round(3), rssi_dbm.round(2)
        cells = self._cells.joined(Cells.of(xy, rssi_dbm, self.radio.floor_dbm))
        if is_given and not self._sized_at:
            cells = cells.merged(SAME_PLACE_M)  # Eq. 1 stays exact while the places are few
        if len(cells) > 2 * self._sized_at and not (is_given and len(cells) <= EXACT_CELLS):
            site_m = self._site_m(cells)
            blur_m = min(CELL_OVER_ERROR * self.radio.position_error_m, site_m / FEWEST_CELLS)
            wanted = max(site_m / CELLS_A_SITE_RADIUS, blur_m, LEAST_CELL_M)
            self._cell_m = max(self._cell_m, _nearest_power_of_two(wanted))
            self._cells = cells.merged(self._cell_m)
            self._sized_at = len(self._cells)
        else:
            self._cells = cells.merged(self._cell_m)

    def _site_m(self, cells: Cells) -> float:
        """The radius of the surveyed area, which neither a standstill nor a stray fix decides."""
        range_m = max(float(np.median(self.radio.antenna.range_m(cells.xy))), NEAREST_M)
        patches = cells.merged(_nearest_power_of_two(range_m / 8)).xy
        squares = ((patches - np.median(patches, axis=0)) ** 2).sum(axis=1)
        radius = np.sqrt(np.minimum(squares, 6 * np.median(squares)).mean())
        return max(float(radius), range_m / 3)

    @property
    def fit(self) -> Fit:
        """Made when first needed, and again once the cells have grown much."""
        cells = self.cells
        growth = 2.0 if self._fitted_at > EXACT_CELLS else 1.25
        if self._fit is None or len(cells) > growth * self._fitted_at:
            self._fit, self._fitted_at = self._fit_anew(cells), len(cells)
        return self._fit

    def _fit_anew(self, cells: Cells) -> Fit:
        if is_complete(self.radio.given):
            return given_fit(Prior.of(self.radio.given, NEAREST_M, self._cell_m))
        places = int(np.count_nonzero(cells.censored < cells.count))
        if places < LEAST_PLACES:
            above = " above the floor" if cells.censored.any() else ""
            raise ChannelError(
                f"{self.radio.survey}: too few readings of radio {self.radio.name!r}: "
                f"{cells.count.sum():.0f}, at {places} distinct places{above}. A fit needs "
                f"{LEAST_PLACES} places or more, and 100 are better. Measure more, or give all "
                f"of radios.{self.radio.name}.channel."
            )
        prior = Prior.of(self.radio.given, self._site_m(cells), self._cell_m)
        return fit_channel(cells, self.radio.antenna, prior, self.radio.floor_dbm)

    def evidence(self) -> Evidence:
        """One Gaussian observation for each cell, with the noise floor accounted for."""
        cells, fit, floor_dbm = self.cells, self.fit, self.radio.floor_dbm
        evidence = plain_evidence(cells, self.radio.antenna)
        if floor_dbm is None:
            return evidence
        return account_for_floor(evidence, cells, floor_dbm, fit.fading, fit.trend, FLOOR_SWEEPS)

    def predict(self, xy: Floats) -> tuple[Floats, Floats]:
        """The mean in dBm and the standard deviation in dB of one new reading at each point."""
        if self._kriging is None:
            self._kriging = Kriging(self.evidence(), self.fit, self.radio.kept_tiles)
        return self._kriging.predict(xy, self.radio.antenna.loss_db(xy))

    def rough_chance(self, xy: Floats, threshold_dbm: float) -> tuple[Floats, Bools]:
        """The chance of a link by the trend alone, and where no reading can make it worthwhile."""
        fit, cells, antenna = self.fit, self.cells, self.radio.antenna
        mean = fit.trend.mean(LOSS_TABLE_DB)
        deviation = np.sqrt(fit.fading.total + fit.trend.variance(LOSS_TABLE_DB))
        margin = (mean - threshold_dbm) / (deviation * max(fit.calibration.factors))
        strong = cells.xy[cells.mean_dbm > threshold_dbm - fit.fading.total**0.5]
        heard_m = antenna.range_m(strong).max(initial=0) + fit.fading.decorrelation_m
        margins = np.interp(antenna.loss_db(xy), LOSS_TABLE_DB, margin)
        return ndtr(margins), (margins < -HOPELESS_DEVIATIONS) & (antenna.range_m(xy) > heard_m)


def _nearest_power_of_two(metres: float) -> float:
    return float(2 ** np.round(np.log2(metres)))
