"""Planning a rig: noise in absolute units, sweeps of places, and the choice of the best ones."""

from itertools import combinations

import numpy as np
import pytest
import yaml
from support import ROOT, SMALL, case_of, heatmpi_command, write_yaml

import heatmpi
from heatmpi.inference.optimal_design import Selection, without_own_errors
from heatmpi.pipeline.placement import place_sensors
from heatmpi.study.sweeps import make_plan

OFF_CENTRE = {
    "truth": {"radius": "0.25 + 0.03*cos(2*phi)", "centre": [0.45, "0.1*t"]},
    "synthetic": {"sensors": 36, "samples": 40, "flux_noise": 0.005, "grid": {"tolerance": 1e-3}},
    "shape": {"n_k": 4, "n_l": 2},
}


def test_noise_in_absolute_units_replaces_the_share():
    lamps = SMALL | {"conditions": {"wall": {"flux": "t", "transfer": 1}}}
    exact = heatmpi.simulate(case_of(lamps, {"synthetic.noise": 0}))
    data = heatmpi.simulate(case_of(lamps, {"synthetic.temperature_noise": 0.05, "synthetic.noise": 0.1}))
    assert float((data.temperature - exact.temperature).std()) == pytest.approx(0.05, rel=0.1) == data.temperature_noise
    assert np.std((data.flux - exact.flux).values) == pytest.approx(
        0.1 * np.sqrt(np.mean(exact.flux.values**2)), rel=0.1
    )
    assert heatmpi.simulate(case_of(lamps, {"synthetic.flux_noise": 0})).flux.equals(exact.flux)


def test_noise_for_a_quantity_that_is_not_fitted_is_warned_of():
    with pytest.warns(heatmpi.HeatmpiWarning, match="synthetic.temperature_noise has no effect"):
        heatmpi.simulate(case_of(SMALL, {"synthetic.temperature_noise": 0.1}))


def test_places_and_noise_are_swept(tmp_path):
    places = [{"angle_deg": 10}, {"angle_deg": 130}, {"angle_deg": 250}, {"angle_deg": 90, "depth": 0.1}]
    sweeps = {"rigs": {"synthetic.sensors": [6, places], "synthetic.flux_noise": [0.01, 0.02]}}
    plan = make_plan(ROOT, [], {"case": str(write_yaml(tmp_path / "small.yaml", SMALL)), "sweeps": sweeps})
    settings = [yaml.safe_load(job.case)["synthetic"] for job in plan.simulations.values()]
    assert [each["flux_noise"] for each in settings] == [0.01, 0.02] * 2
    assert [place["angle_deg"] for place in settings[-1]["sensors"]] == [10, 130, 250, 90]


@pytest.mark.parametrize("seed", range(5))
def test_exchanges_find_the_best_of_all_subsets(seed):
    random = np.random.default_rng(seed)
    rows = [random.normal(size=(random.integers(1, 4), 7)) * [3, 3, 2, 1, 1, 0.5, 0] for _ in range(10)]
    metric = np.diag(random.uniform(size=7))

    def criterion(chosen):
        return np.trace(metric @ np.linalg.inv(np.eye(7) + sum(rows[each].T @ rows[each] for each in chosen)))

    selection = Selection(rows, metric)
    chosen = selection.best([0, 1, 2])
    assert selection.criterion(chosen) == pytest.approx(criterion(chosen), rel=1e-3)
    assert criterion(chosen) < 1.02 * min(map(criterion, combinations(range(10), 3)))


def test_only_allowed_sets_are_chosen():
    rows = [np.array([[3.0, 0]]), np.array([[0, 3.0]]), np.array([[0, 1.0]]), np.array([[0.1, 0]])]
    assert Selection(rows, np.eye(2)).best([2, 3], lambda chosen: 1 not in chosen) == [0, 2]


def test_a_sensors_own_errors_are_integrated_out():
    random = np.random.default_rng(0)
    rows, own = random.normal(size=(9, 4)), random.normal(size=(9, 2))
    left = without_own_errors(rows, own)
    assert np.allclose(left.T @ left, rows.T @ np.linalg.solve(np.eye(9) + own @ own.T, rows))


@pytest.mark.slow
def test_a_design_beats_even_spacing_on_other_noise(tmp_path):
    write_yaml(tmp_path / "case.yaml", OFF_CENTRE)
    done = heatmpi_command("design", "case.yaml", "-n", 6, "-o", "rig.yaml", cwd=tmp_path)
    places = yaml.safe_load(done.stdout.split("\n\n")[0])["synthetic"]["sensors"]
    assert len(places) == 6 and "warning" not in done.stderr
    assert sum(np.cos(np.radians(place["angle_deg"])) > 0 for place in places) > 3  # on the void's side

    def band(**changes):
        result = heatmpi.invert(heatmpi.load_case(tmp_path / "rig.yaml", {"synthetic.seed": 7} | changes))
        return float(np.sqrt((result.void_std**2).mean()))

    chosen = band()
    assert chosen < 0.9 * band(**{"synthetic.sensors": 6})
    predicted, tried, _ = next(line for line in done.stdout.splitlines() if "these sensors" in line).split()[2:]
    assert float(predicted) == pytest.approx(chosen, rel=0.35) == float(tried)


def test_a_slabs_depths_are_chosen():
    slab = {
        "body": {"dimension": 1},
        "conditions": {"wall": {"transfer": 5}, "void": {"temperature": 1}, "start": "steady"},
        "truth": {"thickness": "0.8 - 0.1*t"},
        "synthetic": {"depths": [0.05, 0.2, 0.4, 0.6], "quantities": ["temperature"], "temperature_noise": 0.003},
    }
    (place,) = place_sensors(case_of(slab), 1).case.synthetic.sensors
    assert place.depth == 0.6


@pytest.mark.parametrize(
    ("count", "changes", "message"),
    [
        (0, {}, "cannot choose 0 of 36"),
        (37, {}, "cannot choose 37 of 36"),
        (6, {"truth": None}, "the void that you expect"),
        (6, {"method.name": "lbfgs"}, "lbfgs lacks"),
        (6, {"synthetic.flux_noise": None, "synthetic.noise": 0}, "needs the sensors' noise"),
        (6, {"synthetic.flux_noise": 100}, "not even all candidates|no heating|out of all proportion"),
    ],
)
def test_a_design_that_cannot_be_is_refused(count, changes, message):
    with pytest.raises(heatmpi.InputError, match=message):
        place_sensors(case_of(OFF_CENTRE, changes), count)
