import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, ROOT, SMALL, case_of

import heatmpi
from heatmpi.case.formula import Formula


def load(tmp_path, text, encoding="utf-8", **overrides):
    (tmp_path / "case.yaml").write_bytes(text.encode(encoding))
    return heatmpi.load_case(tmp_path / "case.yaml", overrides)


def test_defaults(tmp_path):
    case = load(tmp_path, "")
    assert (case.method.name, case.shape.centre, case.grid.history, case.truth) == (
        "gauss-newton",
        "free",
        "fast",
        None,
    )
    assert case == load(tmp_path, "grid:\nshape: {centre: free, initial_radius: auto}\nbody: {wall: '1'}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_numbers_and_encodings(tmp_path, encoding):
    case = load(tmp_path, "# 20 °C\r\nsynthetic: {noise: 1e-3, seed: 010}\r\ndata: {time: no}\r\n", encoding)
    assert (case.synthetic.noise, case.synthetic.seed, case.data.time) == (0.001, 10, "no")


@pytest.mark.parametrize("path", [*ROOT.glob("config/**/*.yaml"), DATA / "steel-disc-sheet.yaml"], ids=lambda p: p.name)
def test_a_resolved_case_reads_back(tmp_path, path):
    if "\nsweeps:" in path.read_text() or "\nwalls:" in path.read_text():
        path = ROOT / path.read_text().partition("case: ")[2].split()[0]
    case = heatmpi.load_case(path, {"data.time": "1e3"})
    assert load(tmp_path, case.to_yaml()) == case


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid: {nt: 5}", "unknown key 'grid.nt'; did you mean 'grid.n_t'"),
        ("shap: {}", "did you mean 'shape'"),
        ("n_k: 4", "did you mean 'shape.n_k'"),
        ("grid.n_t: 4", "write it as grid: {n_t"),
        ("grid: {n_t: 9, n_t: 10}", "line 1.*'n_t' is given twice"),
        ("grid:\n\tn_t: 9", "line 2.*spaces, not tabs"),
        ("grid: {n_t: 90.5}", "grid.n_t.*integer"),
        ("grid: {n_t: 1000000000}", "grid.n_t.*100000.*1000000000"),
        ("shape: {n_k: true}", "n_k cannot be true"),
        ("grid: 5", "grid: should be a section"),
        ("- 1", "must hold 'key: value'"),
        ("synthetic: {noise: .nan}", "synthetic.noise.*finite"),
        ("method: {name: newton}", "method.name.*'gauss-newton' or 'lbfgs'"),
        ("truth: {centre: [0, 0]}", "truth.radius is missing"),
        ("truth: {radius: 0.3, centre: [0, 0, 0]}", "truth.centre needs 2"),
        ("truth: {radius: cos(theta)}", "truth.radius: unknown name 'theta'"),
        ("body: {wall: 1 + t}", "body.wall: unknown name 't'"),
        ("body:\n  wall: 0,05", "decimal comma"),
        ("body: !!python/object/apply:os.getpid []", "not valid YAML"),
        ("a: &a [*a]", "expands to more than"),
        ("{body: {dimension: 3}, shape: {n_k: 100}}", "102,010 coefficients"),
    ],
)
def test_bad_case_files(tmp_path, text, message):
    with pytest.raises(heatmpi.InputError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"truth": None}, "no truth.radius"),
        ({"truth.radius": "0.5 + t"}, "reaches the wall"),
        ({"truth.radius": "0.5 - t"}, "must be positive"),
        ({"truth.radius": "0.3 + 0.01*phi"}, "periodic"),
        ({"truth.radius": "0.3 + sqrt(0.5 - t)/9"}, "no finite value at .*t = 0.51"),
        ({"synthetic.heating": 1}, "must be 0 at t = 0"),
        ({"synthetic.heating": 0}, "no heating"),
        ({"body.wall": -1}, "body.wall must be a positive"),
        ({"body.diffusivity": 1e-5}, "too short for heat to reach"),
        ({"synthetic.duration": 1e6}, "the limit is"),
        ({"shape.initial_radius": 2}, "shape.initial_radius.*reaches the wall"),
        ({"grid": {"n_t": 2000, "n_x": 10}}, "grid.n_x = 10 is too coarse"),
        ({"truth.radius": 0.9, "synthetic.grid.n_t": 50}, "50 time steps are too few for a void this near"),
        ({"body.dimension": 3, "grid": {"n_t": 3000, "n_x": 256}}, "n_t = 3,000 .* GB of memory"),
    ],
)
def test_cases_that_cannot_be_run(overrides, message):
    with pytest.raises(heatmpi.InputError, match=message):
        heatmpi.invert(case_of(SMALL, overrides))


@pytest.mark.parametrize(
    "source",
    [
        "__import__('os')",
        "t.real",
        "(lambda: 1)()",
        "[t]",
        "t if t else 1",
        "eval(t)",
        "sin(t, t)",
        "2t",
        "1j",
        "",
        "t # x",
        "9**9**9**9",
        "(" * 400 + "t" + ")" * 400,
        "-" * 9000 + "t +",
        "t+" * 6000 + "t",
    ],
    ids=lambda source: source[:20],
)
def test_formulas_are_arithmetic_only(source):
    with pytest.raises(heatmpi.InputError, match=r"^key: "):
        Formula(source, ["t"], "key")(t=1.0)


def test_precedence_and_long_sums():
    assert Formula("-2^2 + 2*3^2 + 2^3^2 - 8/4/2 + MAX(t, 1e1)", ["t"], "key")(t=0.0) == -4 + 18 + 512 - 1 + 10
    assert Formula("+".join(["t"] * 900), ["t"], "key")(t=2.0) == 1800


T = np.linspace(0.1, 1, 5)
BINARY = {"+": np.add, "-": np.subtract, "*": np.multiply}
LEAVES = st.just(("t", T)) | st.just(("pi", np.pi)) | st.floats(0, 9).map(lambda x: (repr(x), x))


def branches(trees):
    def binary(a, sign, b, space):
        return f"({a[0]}{space}{sign}{space}{b[0]})", BINARY[sign](a[1], b[1])

    return (
        st.builds(binary, trees, st.sampled_from(list(BINARY)), trees, st.sampled_from(["", " ", "\n"]))
        | st.builds(lambda a, f: (f"{f}({a[0]})", getattr(np, f)(a[1])), trees, st.sampled_from(["sin", "tanh", "abs"]))
        | st.builds(
            lambda a, power: (f"(tanh({a[0]}){power}2)", np.tanh(a[1]) ** 2), trees, st.sampled_from(["^", "**"])
        )
        | trees.map(lambda a: (f"(-{a[0]})", -a[1]))
    )


@given(st.recursive(LEAVES, branches, max_leaves=20))
def test_any_formula_has_the_value_of_its_tree(tree):
    assert Formula(tree[0], ["t"], "key")(t=T) == pytest.approx(tree[1] + 0 * T, rel=1e-9, abs=1e-9)


@given(
    st.text()
    | st.text("t0123456789+-*/^(),.e _xj")
    | st.lists(st.sampled_from([*"t()+*,1", "sin", "min", "True", "not"])).map(" ".join)
)
def test_any_text_is_a_finite_formula_or_one_input_error(text):
    try:
        values = Formula(text, ["t"], "key")(t=T)
    except heatmpi.InputError as error:
        assert str(error).startswith("key: ")
    else:
        assert values.shape == T.shape and np.isfinite(values).all()
