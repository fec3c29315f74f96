"""Pooled summaries, their rates, tables and charts. The runs are made up, so that their laws are known."""

import csv
import shutil

import numpy as np
import pytest
import xarray
from matplotlib.colors import to_hex
from support import DATA, heatmpi_command, run

import heatmpi
from heatmpi.bundle import Variable
from heatmpi.results.summary import latex
from heatmpi.results.summary.comparison import Comparison
from heatmpi.results.summary.file import points, summarise
from heatmpi.results.summary.rates import fitted_rate, rates_of
from heatmpi.results.summary.run import RECORD_SHARES, Run
from heatmpi.results.summary.spreadsheets import write_rates

NOISES = [0.001, 0.01, 0.1]
AXES = {"method.name": ["lbfgs", "gauss-newton"], "synthetic.noise": NOISES, "synthetic.seed": [0, 1, 2]}
NASTY = r"=50% of a_b & {c} #1 $x$ ~^\input{/etc/passwd} <|> [2] -- Müller 炉" + "\n\nend"


def made_up(error, warnings="", **columns):
    row = Run.failed("", "").row | {"status": "ok", "final_shape_error": error, "misfit_ratio": 1.0, "seconds": 1.0}
    history = Variable(("iteration",), np.array([1, error]), {"long_name": "J", "units": "1"})
    histories = {"objective": history, "shape_error": history}
    return Run(
        row | {"warnings": warnings} | columns, histories, length_unit="1", error_over_time=error + RECORD_SHARES
    )


def law(point):
    power = 0.5 if point["method.name"] == "gauss-newton" else 0.25
    error = (0.9 + 0.1 * point["synthetic.seed"]) * point["synthetic.noise"] ** power
    return made_up(error, "a warning" * (point["synthetic.noise"] == 0.1 and power == 0.25))


@pytest.fixture(scope="module")
def summary():
    return summarise(AXES, [law(point) for point in points(AXES)])


def test_seeds_are_pooled_and_rates_fitted(summary, tmp_path):
    summary.write(tmp_path / "summary.nc")
    stored = xarray.load_dataset(tmp_path / "summary.nc")
    assert np.allclose(stored.final_shape_error_mean.sel(method_name="gauss-newton"), np.sqrt(NOISES))
    assert np.allclose(stored.final_shape_error_std, 0.1 * stored.final_shape_error_mean)
    assert np.allclose(stored.shape_error_over_time_mean, stored.final_shape_error_mean + stored.record_share)
    assert (stored.seeds == 3).all()
    assert np.allclose(stored.rate, [0.25, 0.5]) and np.allclose(stored.rate_std, 0)
    assert list(stored.rate_where) == ["method.name = lbfgs", "method.name = gauss-newton"]


def test_a_rates_standard_error_is_that_of_repeated_studies():
    """Each seed has a slope of its own, and each run a little scatter."""
    random = np.random.default_rng(0)
    h, seeds = (each.ravel() for each in np.meshgrid(np.geomspace(0.1, 10, 5), np.arange(4)))
    studies = [h ** (1 + 0.1 * random.normal(size=4)[seeds]) * random.lognormal(0, 0.05, 20) for _ in range(300)]
    rates, stds = np.transpose([fitted_rate(h, errors, seeds) for errors in studies])
    assert rates.mean() == pytest.approx(1, abs=0.01)
    assert np.sqrt(np.mean(stds**2)) == pytest.approx(rates.std(), rel=0.15)


def test_a_count_within_a_swept_section_has_its_order():
    grids = [f"{{n_t: {steps}, n_x: 80}}" for steps in (40, 80, 160)]
    runs = [made_up(0.01, grid_error=steps**-3.0) for steps in (40, 80, 160)]
    flat, order = rates_of(Comparison(summarise({"grid": grids}, runs)))
    assert (order.column, order.size.h) == ("grid_error", "1 / grid.n_t")
    assert (flat.rate, order.rate) == pytest.approx((0, 3))


def test_too_few_points_give_no_rate_but_a_reason(tmp_path):
    """Neither 0 nor auto has a logarithm, and a failed run has no error."""
    runs = [made_up(0.1), made_up(0.1), made_up(0.2), made_up(0.1), Run.failed("no reason", "")]
    comparison = Comparison(summarise({"shape.n_l": [0, "auto", 2, 4, 8]}, runs))
    write_rates(tmp_path / "rates.csv", rates_of(comparison))
    (row,) = csv.DictReader((tmp_path / "rates.csv").read_text().splitlines())
    assert row["rate"] == row["rate_std"] == "" and row["points"] == "2"
    assert "too few points for a rate: it needs finished runs at 3 or more" in row["note"]
    assert "rate &" not in latex.table(comparison)


def test_the_table_has_means_spreads_rates_and_marks(summary):
    lines = latex.table(Comparison(summary)).splitlines()
    assert r"gauss-newton & 0.01 & 3 & $10.0 \pm 1.0$ & $1.00 \pm 0.00$ \\" in lines
    assert r"gauss-newton & rate &  & $0.50 \pm 0.00$ &  \\" in lines
    assert [line.split(" & ")[:2] for line in lines if r"3$^\dagger$" in line] == [["lbfgs", "0.1"]]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_table_compiles_and_users_text_stays_text(summary, tmp_path):
    axes = {"data.file": [NASTY, "*b.csv"], "body.materials.a_b%.conductivity": [1, 2], "grid.n_t": [10, 20, 40]}
    runs = [made_up(1e-6 * number, "warned", grid_error=1e-5 / number) for number in range(1, 12)]
    nasty = Comparison(summarise(axes, [*runs, Run.failed("no reason", "")]))
    write_rates(tmp_path / "rates.csv", rates_of(nasty))
    assert "'=50%" in (tmp_path / "rates.csv").read_text()

    for name, comparison in {"plain": Comparison(summary), "nasty": nasty}.items():
        (tmp_path / f"{name}.tex").write_text(latex.table(comparison))
    body = r"\input{plain}\par\input{nasty}"
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    log = run("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex", cwd=tmp_path).stdout
    assert "Output written on paper.pdf" in log and "passwd" not in log.partition("Overfull")[0]


def chart(summary, name):
    figure = heatmpi.plot(summary.to_xarray(), name)
    figure.draw_without_rendering()
    return figure.axes[0]


def curves(axes):
    return [line for line in axes.lines if line.get_linestyle() != "None" and len(line.get_xdata()) > 1]


def test_a_size_has_a_logarithmic_axis_and_a_warning_a_hollow_marker(summary):
    axes = chart(summary, "error-synthetic_noise")
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert np.allclose(curves(axes)[1].get_xydata().astype(float), np.c_[NOISES, 100 * np.sqrt(NOISES)])
    (hollow,) = (line for line in axes.lines if line.get_markerfacecolor() == "white")
    assert np.allclose(hollow.get_xydata(), [[0.1, 100 * 0.1**0.25]])
    assert [text.get_text() for text in axes.get_legend().texts] == ["rate 0.25 ± 0.00", "rate 0.50 ± 0.00"]


def test_categories_are_not_joined(summary):
    assert not curves(chart(summary, "error-method_name"))
    seeds = summarise({"synthetic.seed": [0, 1, 2]}, [made_up(0.1), made_up(0.2), made_up(0.3)])
    assert not curves(chart(seeds, "error-synthetic_seed"))


def test_a_colour_keeps_its_meaning(summary):
    def colours(name):
        legend = chart(summary, name).figure.legends[0]
        entries = zip(legend.texts, legend.legend_handles, strict=True)
        return {(text.get_text(), to_hex(line.get_color())) for text, line in entries if line.get_linewidth() > 2}

    meanings = set.union(*map(colours, ["error-synthetic_noise", "error-method_name", "history", "cost"]))
    assert len(meanings) == len({text for text, _ in meanings}) == len({colour for _, colour in meanings}) == 5


@pytest.mark.parametrize("folder", ["format-1", "format-6"])
def test_a_summary_of_an_earlier_format_is_drawn(folder):
    assert all(axes.has_data() for axes in heatmpi.plot(DATA / folder / "summary.nc").axes)


@pytest.mark.slow
def test_the_command_draws_a_summary_and_refuses_what_it_lacks(summary, tmp_path):
    summary.write(tmp_path / "summary.nc")
    heatmpi_command("plot", "summary.nc", "-o", "chart.pdf", "--panel", "map", cwd=tmp_path)
    assert b"/Type3" not in (tmp_path / "chart.pdf").read_bytes()
    done = heatmpi_command("plot", "summary.nc", "-o", "void.pdf", "--panel", "void", cwd=tmp_path, status=2)
    assert "has no panel 'void'. Its panels are: error-synthetic_noise," in done.stderr
    assert "still picture" in heatmpi_command("plot", "summary.nc", "-o", "a.gif", cwd=tmp_path, status=2).stderr
    assert {path.name for path in tmp_path.iterdir()} == {"summary.nc", "chart.pdf"}
    with pytest.raises(heatmpi.InputError, match="no run that finished"):
        heatmpi.plot(summarise({}, [Run.failed("no reason", "")]).to_xarray())


def test_booleans_are_categories(tmp_path):
    summarise({"body.axisymmetric": [True, False]}, [made_up(0.1), made_up(0.2)]).write(tmp_path / "summary.nc")
    assert list(xarray.load_dataset(tmp_path / "summary.nc").body_axisymmetric) == ["True", "False"]


def test_runs_that_found_no_void_are_not_counted_as_good():
    axes = {"synthetic.noise": NOISES, "synthetic.seed": [0, 1]}
    comparison = Comparison(summarise(axes, [made_up(error) for error in (0.1, 0.1, 0.2, 0.2, 0.4, np.nan)]))
    assert "0.1 & 1 of 2 &" in latex.table(comparison)
    assert rates_of(comparison)[0].note == "runs that are left out, since they found no void: 1"


def compared(**labels):
    names = [f"{number}.nc" for number in range(len(next(iter(labels.values()))))]
    labels = {key.replace("_", ".", 1): values for key, values in labels.items()}
    return Comparison(summarise({"run": names}, [made_up(0.1) for _ in names], labels))


def test_results_are_pooled_only_over_seeds_and_fitted_only_within_one_setting():
    assert compared(grid_n_t=[9, 9, 18, 18], data_file=list("abab")).keys == ["grid.n_t", "data.file"]
    assert compared(grid_n_t=[9, 9, 18, 18], data_file=list("abab"), synthetic_seed=[0, 1] * 2).keys == ["grid.n_t"]
    assert not any(each.is_fitted for each in rates_of(compared(synthetic_noise=NOISES, method_name=list("abb"))))
    in_step, _ = rates_of(compared(grid_n_t=[9, 18, 36], grid_n_x=[8, 12, 16]))
    assert in_step.is_fitted and in_step.note == "also changes from point to point: grid.n_x"
