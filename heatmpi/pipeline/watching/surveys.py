"""A case's ``surveys`` in an inversion: as data, as variables of the result, and as warnings."""

from functools import partial

import numpy as np

from ...arrays import Array
from ...bundle import Bundle
from ...case.watching import Survey
from ...errors import InputError
from ...inference.posterior import Posterior
from ...physics.scaling import ScaledCase
from ...physics.surveys import Surveys
from ...results.dates import time_in_words
from ...shapes.grids import directions_of
from ...shapes.outline import size_of
from ...shapes.wall import gradient_of
from ..observation import Observation

MARGIN = 0.01
"""A survey that misses the record by less than this share of its length counts as made at the nearer end."""
RAY_SAMPLES = 2000
"""The points along a ray between which an outline's thickness is interpolated."""
CONTRADICTION = 3
"""The standard deviations by which a single survey must miss the other data, to contradict them."""
LEAST_CHECKED = 1e-6
"""A survey of which the other data decide a smaller share cannot be checked against them."""
MOST_NAMED = 3


class Surveyed:
    """The surveys of a case. ``surveys`` has those within the record, in dimensionless form, or is None."""

    def __init__(self, observation: Observation) -> None:
        self._scaled = scaled = observation.scaled
        self._data = observation.record.source
        given = scaled.case.surveys
        keys = [f"surveys.{index}.time" for index in range(len(given))]
        seconds_of = partial(observation.record.seconds_of, settings=scaled.case.data)
        self._seconds = np.array([seconds_of(survey.time, key) for survey, key in zip(given, keys, strict=True)])
        times, duration = (self._seconds - scaled.origin) / scaled.time, observation.experiment.duration
        self._used = np.flatnonzero(abs(times - duration / 2) <= (1 / 2 + MARGIN) * duration)
        self.surveys: Surveys | None = None
        if not len(self._used):
            return
        self._points = np.array([_point(scaled, given[index], f"surveys.{index}") for index in self._used])
        radius = np.linalg.norm(self._points, axis=1)
        directions = self._points / radius[:, None] if scaled.dimension > 1 else np.ones_like(self._points)
        self._slope = np.vecdot(gradient_of(scaled.wall.thickness, self._points), directions)
        """The change of the thickness with the radius."""
        self._std = np.array([given[index].std for index in self._used])
        of_radius = self._std / scaled.length / abs(self._slope)
        self.surveys = Surveys(times[self._used].clip(0, duration), directions, radius, of_radius)

    @property
    def _thickness(self) -> Array:
        return self._scaled.length * self._scaled.wall.thickness(self._points)

    def add_to(self, result: Bundle) -> None:
        if self.surveys is None:
            return
        scaled, metres = self._scaled, self._scaled.units("m")
        result.add("survey", "survey", self._used, "index among the case's surveys")
        result.add("survey_time", "survey", self._seconds[self._used], "time of the survey", scaled.units("s"))
        result.add("survey_point", "survey axis", scaled.in_metres(self._points), "surveyed point of the void", metres)
        result.add("survey_thickness", "survey", self._thickness, "surveyed thickness", metres)
        result.add("survey_std", "survey", self._std, "standard deviation of the survey", metres)

    def warnings(self, posterior: Posterior | None) -> list[str]:
        """Warnings of surveys outside the record, and of those that the other data contradict."""
        found = []
        outside = np.setdiff1d(np.arange(len(self._seconds)), self._used)
        if len(outside):
            first, others = outside[0], f", and so do {len(outside) - 1} more" if len(outside) > 1 else ""
            start, end = (time_in_words(self._data, time) for time in (self._scaled.origin, self._data.time[-1]))
            found.append(
                f"surveys.{first}, at {time_in_words(self._data, self._seconds[first])}, lies outside the record, "
                f"which runs from {start} to {end}{others}. Such a survey is not used"
            )
        return found + (self._contradicted(posterior) if posterior and posterior.direct else [])

    def _contradicted(self, posterior: Posterior) -> list[str]:
        """The surveys that are far from what all other data say, by leaving each out (Vehtari et al., 2016)."""
        assert posterior.direct is not None
        checked = (1 - posterior.direct.variances(posterior.covariance)).clip(LEAST_CHECKED)
        missed = posterior.direct.residual(posterior.mean) / checked
        deviations = abs(missed) * np.sqrt(checked)
        # Among many surveys some lie far out by chance, so the limit grows with their number.
        far = np.flatnonzero(deviations**2 > CONTRADICTION**2 + 2 * np.log(len(missed)))
        without = self._thickness + np.sign(self._slope) * self._std * missed
        std = self._std * np.sqrt(1 / checked - 1)
        found = [
            f"surveys.{self._used[row]} gives {self._thickness[row]:.4g} m, but all other data put the thickness "
            f"there at {without[row]:.4g} +/- {std[row]:.2g} m. It was used all the same, so check it and the "
            "materials before you trust this result"
            for row in far[np.argsort(-deviations[far])][:MOST_NAMED]
        ]
        return found + [f"{len(far) - MOST_NAMED} more surveys contradict the other data"] * (len(far) > MOST_NAMED)


def _point(scaled: ScaledCase, survey: Survey, key: str) -> Array:
    """The dimensionless point of the void that a survey has found."""
    if survey.at is None:
        assert survey.thickness is not None
        return _beneath(scaled, survey.angle_deg or 0.0, survey.thickness / scaled.length, key)
    point = scaled.from_metres(np.array(survey.at))
    is_within = scaled.outline.holds(point[None])[0] if scaled.outline else scaled.wall.thickness(point) > 0
    if not is_within or not point.any():
        raise InputError(f"{key}.at is {survey.at}, which does not lie between shape.origin and the wall; it is in m")
    return point


def _beneath(scaled: ScaledCase, degrees: float, thickness: float, key: str) -> Array:
    """The point on a ray at which the wall has this thickness. In a body of revolution, the angle is from z."""
    if scaled.dimension == 1:
        return np.array([1 - thickness])
    direction = directions_of(np.radians([degrees if scaled.axis is None else 90 - degrees]))
    sector, outline = scaled.wall.sector, scaled.outline
    if sector and abs(sector.shares(direction)[0] - 1 / 2) > 1 / 2 + np.finfo(np.float32).eps:
        raise InputError(f"{key}.angle_deg is {degrees:g}, and that ray from shape.origin misses body.outline")
    farthest = size_of(outline.edges) if outline and not outline.inside else float(scaled.wall.radius(direction)[0])
    radii = np.linspace(0, farthest, RAY_SAMPLES)[1:]
    excess = scaled.wall.thickness(radii[:, None] * direction) - thickness
    crossings = np.flatnonzero(np.diff(excess > 0))
    if not len(crossings):
        raise InputError(f"{key}.thickness is {thickness * scaled.length:g} m, which the wall nowhere has on that ray")
    last = crossings[-1]
    share = excess[last] / (excess[last] - excess[last + 1])
    return (radii[last] + share * (radii[last + 1] - radii[last])) * direction[0]
