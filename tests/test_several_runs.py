"""Several voids from end to end: the count, the shapes, the files, and what is refused."""

import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
import xarray
from PIL import Image
from support import DATA, case_of, diagnosed, heatmpi_command, reference, snakemake, write_yaml
from test_solid_body import TIMES, solid_flux

import heatmpi
from heatmpi import cli
from heatmpi.errors import InputError
from heatmpi.results.checkpoint import Checkpoint

pytestmark = pytest.mark.slow

LEFT = {"radius": "0.28 + 0.1*t", "centre": [-0.42, "0.3*t"]}
RIGHT = {"radius": "0.25 + 0.02*cos(2*phi)", "centre": ["0.45 - 0.2*t", -0.1]}
SYNTHETIC = {"duration": 0.4, "samples": 30, "sensors": 24, "noise": 0.003, "grid": {"tolerance": 3e-4}}
MOVING = {"truth": [LEFT, RIGHT], "synthetic": SYNTHETIC}
SMALL_BASIS = {"n_k": 3, "n_l": 1}


def quietly(document, overrides=None, data=None):
    """Warnings are left in the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", heatmpi.HeatmpiWarning)
        return heatmpi.invert(case_of(document, overrides), data)


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    """A folder with a run that counts, and the first checkpoint of each of its stages."""
    folder = tmp_path_factory.mktemp("counted")
    write_yaml(folder / "case.yaml", MOVING | {"shape": SMALL_BASIS | {"voids": "auto"}})
    heatmpi.simulate(case_of(MOVING)).to_netcdf(folder / "data.nc")
    save, kept = Checkpoint.save, {}

    def save_and_keep(checkpoint, course):
        checkpoint._due = 0
        save(checkpoint, course)
        kept.setdefault(course.stage, checkpoint.path.read_bytes())

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Checkpoint, "save", save_and_keep)
        patch.chdir(folder)
        assert cli.main(["invert", "case.yaml", "--data", "data.nc", "-o", "result.nc"]) == 0
    return folder, xarray.load_dataset(folder / "result.nc"), kept


def left_and_right(result):
    voids = [result.isel(node=result.void_index == index, void=index) for index in range(result.voids)]
    return sorted(voids, key=lambda void: void.void_points.sel(axis="x").mean())


def test_two_moving_voids_are_counted_and_followed(counted):
    result = counted[1]
    assert (result.voids, result.warnings, result.stop_reason) == (2, "", "converged")
    left, right = left_and_right(result)
    t = result.time.values[:, None]
    distances = np.linalg.norm(left.void_points - np.stack([-0.42 + 0 * t, 0.3 * t], -1), axis=-1) - (0.28 + 0.1 * t)
    assert np.sqrt(np.mean(distances**2)) < 0.02 * 0.3
    assert (abs(distances) < 1.96 * left.void_std).mean() > 0.9
    assert (abs(right.void_size - np.pi * (0.25**2 + 0.02**2 / 2)) < 3 * right.void_size_std).all()

    offsets = right.void_points.values - np.stack([0.45 - 0.2 * t, -0.1 + 0 * t], -1)
    radii = 0.25 + 0.02 * np.cos(2 * np.arctan2(offsets[..., 1], offsets[..., 0]))
    errors = np.r_[distances, np.linalg.norm(offsets, axis=-1) - radii]
    sizes = np.r_[0.28 + 0.1 * t + 0 * radii, radii]
    assert result.shape_error[-1] == pytest.approx(np.linalg.norm(errors) / np.linalg.norm(sizes))


def test_the_evidence_of_each_count_is_recorded(counted):
    evidence = counted[1].log_evidence
    assert list(evidence.void_count[:4]) == [0, 1, 2, 3]
    assert evidence.sel(void_count=2) == 0 and evidence.drop_sel(void_count=2).max() < -4


def test_a_count_resumes_to_the_bit(counted, tmp_path):
    folder, result, kept = counted
    assert {"shaped 1", "round 2", "shaped 2"} <= set(kept)
    for stage in ("round 2", list(kept)[-1]):
        (tmp_path / "r.nc.checkpoint").write_bytes(kept[stage])
        done = heatmpi_command(
            "invert", "case.yaml", "--data", "data.nc", "-o", tmp_path / "r.nc", "--resume", cwd=folder
        )
        assert "resuming from" in done.stderr
        resumed = xarray.load_dataset(tmp_path / "r.nc")
        for name in ("coefficients", "void_std", "log_evidence"):
            assert resumed[name].equals(result[name]), name


def test_two_ranks_count_alike(counted, tmp_path):
    folder, result, _ = counted
    heatmpi_command("invert", "case.yaml", "--data", "data.nc", "-o", tmp_path / "r.nc", ranks=2, cwd=folder)
    shared = xarray.load_dataset(tmp_path / "r.nc")
    assert (abs(shared.void_points - result.void_points) / result.void_std).max() < 0.01


def test_pictures_and_paraview_files_hold_every_void(counted, tmp_path):
    folder, result, _ = counted
    for name in ("a.png", "a.gif", "a.pvd"):
        assert cli.main(["plot", str(folder / "result.nc"), "-o", str(tmp_path / name)]) == 0
    assert Image.open(tmp_path / "a.gif").n_frames == result.sizes["time"]
    piece = ElementTree.parse(tmp_path / "a_files" / "void_0005.vtp")
    arrays = {array.get("Name"): np.array(array.text.split(), float) for array in piece.iter("DataArray")}
    np.testing.assert_allclose(arrays["points"].reshape(-1, 3)[:, :2], result.void_points[5], atol=1e-8)
    first, second = np.split(arrays["void_index"][arrays["connectivity"].astype(int)], [int(arrays["offsets"][0])])
    assert (set(first), set(second)) == ({0}, {1})


def test_a_sweep_over_one_void_of_the_truth(tmp_path):
    heatmpi_command("init", tmp_path)
    write_yaml(tmp_path / "case.yaml", MOVING | {"shape": {"n_k": 2, "n_l": 1, "voids": 2}})
    write_yaml(tmp_path / "sweep.yaml", {"case": "case.yaml", "sweeps": {"size": {"truth.1.radius": [0.2, 0.26]}}})
    snakemake(tmp_path, "--configfile", "sweep.yaml")
    summary = xarray.load_dataset(tmp_path / "results" / "size" / "summary.nc")
    assert list(summary.truth_1_radius) == [0.2, 0.26] and list(summary.voids) == [2, 2]
    assert summary.final_shape_error.max() < 0.03 and summary.band_coverage.min() > 0.8
    assert "<th>voids</th>" in (tmp_path / "results" / "report.html").read_text()


def test_a_ring_of_three_is_found_in_another_solvers_record():
    result = heatmpi.invert(heatmpi.load_case(DATA / "three.yaml"), reference("three"))
    assert result.voids == 3 and result.shape_error[-1] < 0.06


def test_one_void_stays_one_and_keeps_its_layout():
    document = {"truth": {"radius": "0.45 + 0.06*cos(2*phi)"}, "synthetic": SYNTHETIC, "shape": SMALL_BASIS}
    plain, result = (quietly(document, {"shape.voids": voids}) for voids in (1, "auto"))
    assert (result.voids, result.warnings) == (1, "")
    assert set(result) - set(plain) == {"log_evidence", "count_misfit_ratio", "count_n_k"}
    assert (abs(result.void_points - plain.void_points) < plain.void_std / 2).all()


@pytest.mark.parametrize("shape", [{"voids": "auto"}, {"voids": 2}])
def test_a_solid_body_has_none(shape, tmp_path):
    flux = solid_flux()[:, None] + np.random.default_rng(0).normal(0, 0.002, (len(TIMES), 12))
    data = xarray.Dataset(
        {"flux": (("time", "sensor"), flux), "temperature": (("time", "sensor"), 0 * flux + TIMES[:, None])},
        {"time": TIMES, "angle": ("sensor", np.arange(12) * np.pi / 6)},
    )
    data.to_netcdf(tmp_path / "data.nc")
    write_yaml(tmp_path / "case.yaml", {"shape": shape, "truth": LEFT, "data": {"file": "data.nc"}})
    heatmpi_command("invert", "case.yaml", "-o", "result.nc", cwd=tmp_path)
    result = xarray.load_dataset(tmp_path / "result.nc")
    assert (result.voids, result.stop_reason, result.void_points.size) == (0, "no void", 0)
    assert result.misfit_ratio == pytest.approx(1, abs=0.1) and "shape_error" not in result

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        assert [cli.main(["plot", "result.nc", "-o", name]) for name in ("a.png", "a.gif")] == [0, 2]
        assert cli.main(["compare", "result.nc", "-o", "summary.nc"]) == 0
    assert xarray.load_dataset(tmp_path / "summary.nc").voids == 0


def test_a_faint_void_off_the_centre_is_not_taken_for_none():
    document = {
        "conditions": {"void": "insulated"},
        "truth": {"radius": 0.11, "centre": [0.1, 0.47]},
        "synthetic": {"sensors": 32, "grid": {"tolerance": 1e-3}},
        "shape": {"n_k": 0, "n_l": 0, "voids": "auto"},
    }
    result = quietly(document)
    assert result.voids == 1 and result.shape_error[-1] < 0.2


def test_a_second_void_explains_a_poor_fit(tmp_path):
    result = quietly(
        MOVING,
        {
            "shape": {"n_k": 3, "n_l": 0},
            "truth": [LEFT | {"radius": 0.28, "centre": [-0.5, 0]}, {"radius": 0.2, "centre": [0.55, 0.1]}],
        },
    )
    assert "Use shape.voids: 2," in diagnosed(result, tmp_path)


def test_lobes_that_fit_are_not_taken_for_one_void(tmp_path):
    """With more modes the search stalls against its limits, at a misfit that depends on rounding."""
    result = quietly({"shape": {"n_k": 8, "n_l": 0}}, data=reference("three"))
    assert result.misfit_ratio < 1.1 and "star-shaped" in result.warnings
    assert "Use shape.voids: 3" in diagnosed(result, tmp_path)


def test_a_needless_void_is_warned_of():
    document = {"truth": {"radius": 0.45}, "synthetic": SYNTHETIC, "shape": {"n_k": 2, "n_l": 0, "voids": 2}}
    assert "the data do not show 2 voids" in quietly(document).warnings


def test_lbfgs_improves_on_the_round_voids():
    result = quietly(MOVING, {"shape": SMALL_BASIS | {"voids": 2}, "method": {"name": "lbfgs", "iterations": 15}})
    assert result.voids == 2 and result.misfit_ratio < 1.1
    assert result.shape_error[-1] < result.shape_error[0]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"shape.voids": 9}, "shape.voids: should be less than or equal to 8"),
        ({"shape.voids": 0}, "shape.voids: should be greater than or equal to 1"),
        ({"truth": [LEFT] * 9}, "truth: lists 9 voids, but must list 1 to 8"),
        ({"truth": []}, "truth: lists 0 voids"),
        ({"truth.1.centre": ["0.45 - t", 0]}, "the voids of truth.0 and truth.1 touch"),
        ({"truth.1": {"radius": 0.1}, "truth.0.radius": 0.5}, "give the whole list"),
        ({"truth": [{"radius": 0.5}, {"radius": 0.1}]}, "the voids of truth.0 and truth.1 touch"),
        ({"truth.1.centre": [0.8, 0]}, "the void of truth.1.radius and truth.1.centre .* reaches the wall"),
        ({"truth.1.radius": "0.2 + x"}, "truth.1.radius"),
        ({"truth.1.radios": 0.2}, "unknown key 'truth.1.radios'; did you mean"),
        ({"truth.1.centre": [0, 0, 0]}, "truth.1.centre needs 2 entries"),
        ({"truth.2.radius": 0.1}, "truth.2 is no entry of the list"),
        ({"truth.radius": 0.1}, "truth is a list, so say which entry"),
        ({"body.dimension": 1, "truth": [{"thickness": 0.5}] * 2}, "truth lists 2 voids, but a slab has one"),
        ({"body.dimension": 1, "truth": {"thickness": 0.5}, "shape.voids": 2}, "shape.voids is 2, but a slab has one"),
        ({"shape": {"voids": 2, "centre": "fixed"}}, "needs shape.centre: free"),
        ({"shape.voids": "auto", "method.name": "lbfgs"}, "lbfgs has no evidence to count by"),
    ],
)
def test_refusals(overrides, message):
    with pytest.raises(InputError, match=message):
        heatmpi.simulate(case_of(MOVING, overrides))
