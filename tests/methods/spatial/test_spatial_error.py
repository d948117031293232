"""The spatial error model against R (tests/oracle/spatial_error) and against dense algebra."""

import json
import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cohortlab import InputError
from cohortlab.methods.spatial.area_change import contributions, distortion_index, variance_shares
from cohortlab.methods.spatial.autocorrelation import local_moran, moran, residual_tests
from cohortlab.methods.spatial.neighbours import Neighbours, choose_neighbours
from cohortlab.methods.spatial.spatial_error import IslandWarning, fit_spatial_error
from cohortlab.methods.spatial.spatial_filter import SpatialFilter

CASES = ["irregular47", "islands47", "negative150", "lattice400"]
FORMULA = "y ~ x1 + x2 + x3"


def load(oracle, case="irregular47"):
    folder = oracle / "spatial_error" / case
    data = pd.read_csv(folder / "data.csv", dtype={"id": str})
    pairs = pd.read_csv(folder / "neighbours.csv", dtype=str)
    expected = json.loads((folder / "expected.json").read_text())
    islands = pd.DataFrame({"id": expected["islands"]}, dtype=str)
    return data, pd.concat([pairs, islands], ignore_index=True), expected


def by_term(values):
    return {name.lower(): value for name, value in values.items()}


def invented(seed, n, lam, reach=(1, 2), spread=1.0):
    """Areas on a ring, each a neighbour of those `reach` steps away."""
    rng = np.random.default_rng(seed)
    pairs = pd.DataFrame([(i, (i + step) % n) for i in range(n) for step in reach])
    w = Neighbours.from_pairs(range(n), pairs).w.toarray()
    data = pd.DataFrame({"id": range(n), "x": rng.normal(size=n)})
    data["weight"] = rng.lognormal(0, spread, n)
    u = np.linalg.solve(np.eye(n) - lam * w, rng.normal(size=n) / np.sqrt(data["weight"]))
    return data.assign(y=1 + 2 * data["x"] + u), pairs, w


def dense_profile(lam, data, w):
    a, root = np.eye(len(w)) - lam * w, np.sqrt(data["weight"].to_numpy())
    x, y = root[:, None] * (a @ np.c_[np.ones(len(w)), data["x"]]), root * (a @ data["y"])
    e = y - x @ np.linalg.lstsq(x, y)[0]
    normal = stats.norm.logpdf(e, 0, np.sqrt(np.mean(e**2))).sum()
    return np.linalg.slogdet(a)[1] + np.log(root).sum() + normal


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("weights", ["weight", None])
@pytest.mark.parametrize("case", CASES)
def test_the_fit_matches_r_whatever_the_order_of_rows(oracle, case, weights, shuffle):
    data, pairs, expected = load(oracle, case)
    if shuffle:
        data = data.sample(frac=1, random_state=1)
        pairs = pairs.sample(frac=1, random_state=2).set_axis(["neighbour", "id"], axis=1)
    fit = fit_spatial_error(FORMULA, data, pairs, weights=weights)
    r, plain = (expected[k] for k in (("weighted", "wls") if weights else ("unweighted", "ols")))

    assert fit.lam == pytest.approx(r["lambda"], abs=1e-6)
    assert by_term(fit.params) == pytest.approx(r["beta"], rel=1e-5)
    assert by_term(fit.bse) == pytest.approx(r["beta_se"], rel=1e-5)
    assert (fit.lam_se, fit.sigma2) == pytest.approx((r["lambda_se_fisher"], r["sigma2"]), rel=1e-5)
    assert (fit.llf, fit.aic, fit.lr) == pytest.approx((r["loglik"], r["aic"], r["lr"]), abs=1e-7)
    assert by_term(fit.wls.params) == pytest.approx(plain["beta"], rel=1e-9)
    assert by_term(fit.wls.bse) == pytest.approx(plain["beta_se"], rel=1e-9)
    assert fit.wls.llf == pytest.approx(plain["loglik"], rel=1e-9)
    assert set(fit.islands) == set(expected["islands"])


def test_r_ignores_the_weights_in_the_standard_error_of_lambda(oracle):
    data, pairs, expected = load(oracle, "lattice400")
    fit = fit_spatial_error(FORMULA, data, pairs, weights="weight")
    unweighted = SpatialFilter(fit.neighbours).information(fit.lam, np.ones(400), 1 - fit.lam)
    assert unweighted**-0.5 == pytest.approx(expected["weighted"]["lambda_se"], rel=1e-5)
    assert unweighted**-0.5 > 6 * fit.lam_se


@pytest.mark.parametrize("case", CASES)
def test_moran_matches_r(oracle, case):
    data, pairs, expected = load(oracle, case)
    graph = Neighbours.from_pairs(data["id"], pairs)
    y = data.set_index("id")["y"].sample(frac=1, random_state=3)
    for key, count in [("moran", False), ("moran_full_n", True)]:
        ours = moran(y, graph, count_islands=count)[list(expected[key])]
        assert ours.to_dict() == pytest.approx(expected[key], rel=1e-9)
    local = local_moran(y, graph, permutations=9)["I"]
    assert local.to_dict() == pytest.approx(expected["local_moran"], abs=1e-10)


@given(
    st.integers(0, 10**6),
    st.integers(12, 50),
    st.floats(-1.4, 0.98),
    st.sampled_from([0.0, 1.0, 3.0]),
)
def test_the_fit_is_the_highest_point_of_the_dense_likelihood(seed, n, lam, spread):
    data, pairs, w = invented(seed, n, lam, spread=spread)
    fit = fit_spatial_error("y ~ x", data, pairs, weights="weight")
    assert fit.llf == pytest.approx(dense_profile(fit.lam, data, w), abs=1e-8)
    grid = np.linspace(1 / np.linalg.eigvalsh(w)[0], 1, 42)[1:-1]
    assert fit.llf >= max(dense_profile(value, data, w) for value in grid) - 1e-8

    g = w @ np.linalg.inv(np.eye(n) - fit.lam * w)
    h = np.sqrt(np.divide.outer(data["weight"].to_numpy(), data["weight"].to_numpy())) * g
    information = np.trace(g @ g) + (h**2).sum() - 2 * np.trace(g) ** 2 / n
    assert fit.lam_se == pytest.approx(information**-0.5, rel=1e-5)


def test_a_lambda_below_minus_one_is_recovered_where_the_map_allows_it():
    data, pairs, _ = invented(0, 600, -1.4)
    fit = fit_spatial_error("y ~ x", data, pairs, weights="weight")
    assert abs(fit.lam + 1.4) < 2 * fit.lam_se < 0.2


def test_many_areas_need_far_less_memory_than_one_dense_matrix():
    n = 6000
    data = pd.DataFrame({"id": range(n), "y": np.random.default_rng(0).normal(size=n)})
    pairs = pd.DataFrame([(i, (i + step) % n) for i in range(n) for step in (1, 77)])
    tracemalloc.start()
    fit = fit_spatial_error("y ~ 1", data, pairs)
    residual_tests(fit.wls, fit.neighbours)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n * 8 / 10
    assert abs(fit.lam) < 3 * fit.lam_se


def test_unweighted_residual_tests_match_spreg(oracle):
    """The values are those of spreg 1.9.0: OLS(y, x, w=w, spat_diag=True, moran=True)."""
    fit = fit_spatial_error(FORMULA, *load(oracle)[:2])
    expected = [
        [0.1059697221782908, 0.1745197040770491],
        [1.0268953177414544, 0.3108889853417719],
        [0.0037709312302771523, 0.9510343541505184],
        [1.8083299244886406, 0.17870870106358383],
        [0.7852055379774633, 0.3755538142646099],
    ]
    np.testing.assert_allclose(residual_tests(fit.wls, fit.neighbours), expected, rtol=1e-8)


def test_the_weighted_lm_error_test_is_the_score_test_of_the_likelihood():
    data, pairs, w = invented(4, 40, 0.4)
    fit = fit_spatial_error("y ~ x", data, pairs, weights="weight")
    score = (dense_profile(1e-5, data, w) - dense_profile(-1e-5, data, w)) / 2e-5
    information = SpatialFilter(fit.neighbours).information(0, data["weight"].to_numpy(), 1)
    ours = residual_tests(fit.wls, fit.neighbours).loc["LM error", "statistic"]
    assert ours == pytest.approx(score**2 / information, rel=1e-5)


def test_local_p_values_match_full_enumeration_in_any_order_of_rows():
    values = pd.Series([9.0, 7, 8, 1, 3, 0, 2, 4, 5], list("abcdefghi"))
    pairs = pd.DataFrame({"id": list("abcdefgh"), "neighbour": list("bcdefghi")})
    local = local_moran(values, Neighbours.from_pairs(values.index, pairs), permutations=40_000)
    for i in range(1, 8):
        sums = np.array([sum(two) for two in combinations(values.drop(values.index[i]), 2)])
        seen = values.iloc[i - 1] + values.iloc[i + 1]
        exact = min(1, 2 * min((sums >= seen).mean(), (sums <= seen).mean()))
        assert local["p"].iloc[i] == pytest.approx(exact, abs=0.015)  # Three standard errors
    backwards = Neighbours.from_pairs(values.index[::-1], pairs)
    again = local_moran(values, backwards, permutations=40_000)
    pd.testing.assert_frame_equal(again.loc[local.index], local)


def test_the_parts_add_up_and_match_direct_sums(oracle):
    data, pairs, _ = load(oracle)
    fit = fit_spatial_error(FORMULA, data, pairs, weights="weight")
    means = data[["y", "x1", "x2"]].apply(np.average, weights=data["weight"])
    parts = contributions(fit, ["x1", "x2"])
    assert parts.loc["x1", "estimate"] == pytest.approx(fit.params["x1"] * means["x1"])
    assert parts.loc[["x1", "x2", "Common rest"], "estimate"].sum() == pytest.approx(means["y"])
    half = parts["upper"] - parts["estimate"]
    assert half["x2"] == pytest.approx(1.959964 * fit.bse["x2"] * abs(means["x2"]))
    shares, cov = variance_shares(fit), np.cov(data["x1"], data["y"], aweights=data["weight"])
    assert shares.sum() == pytest.approx(1)
    assert shares["x1"] == pytest.approx(fit.params["x1"] * cov[0, 1] / cov[1, 1])


def test_the_distortion_index_is_one_less_the_pace_of_postponement():
    ages = pd.DataFrame({"a": [28.0, 28.3, 28.4, 28.4]}, range(2003, 2007))
    np.testing.assert_allclose(distortion_index(ages)["a"], [np.nan, 0.8, 0.95, np.nan])


def test_islands_are_named_with_the_rule(oracle):
    data, pairs, _ = load(oracle, "islands47")
    with pytest.warns(IslandWarning, match="row of zeros in W: 6, 28"):
        fit = fit_spatial_error(FORMULA, data, pairs.dropna())
    assert "a row of zeros in W): 6, 28" in str(fit.summary())
    kept, _ = choose_neighbours(data, pairs.assign(kind="land"), islands="drop")
    assert set(data["id"]) - set(kept["id"]) == {"6", "28"}


def test_the_kind_of_dash_does_not_part_two_ids():
    pairs = pd.DataFrame({"id": ["Nord-Est"], "neighbour": ["Sud—Ouest"]})
    assert Neighbours.from_pairs(["Nord–Est", "Sud-Ouest"], pairs).counts.tolist() == [1, 1]


@pytest.mark.parametrize("write", [int, float, "{:0>3}".format, " {} ".format])
def test_one_code_in_two_spellings_is_one_area(oracle, write):
    data, pairs, expected = load(oracle)
    fit = fit_spatial_error(FORMULA, data.assign(id=data["id"].map(write)), pairs)
    assert fit.lam == pytest.approx(expected["unweighted"]["lambda"], abs=1e-6)


def with_cell(data, column, value):
    return data.assign(**{column: data[column].astype(object).mask(data["id"] == "7", value)})


def with_row(data, **cells):
    return pd.concat([data, data.iloc[:1].assign(**cells)])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d[d["id"] != "7"], "name 7, missing from the data"),
        (lambda d: with_row(d, id="7"), "Area 7 is given twice"),
        (lambda d: with_row(d, id="07"), "twice, as '7' and '07'"),
        (lambda d: with_row(d, id=None), "Row 48 of the data has no area id"),
        (lambda d: with_cell(d, "x2", np.nan), "x2 is missing for area 7"),
        (lambda d: with_cell(d, "y", np.inf), "y is inf for area 7"),
        (lambda d: with_cell(d, "x1", "1.2x"), "x1 is '1.2x' for area 7"),
        (lambda d: with_cell(d, "weight", None), "weight is missing for area 7"),
        (lambda d: with_cell(d, "weight", 0), "zero or less for area 7"),
        (lambda d: with_cell(d, "weight", -5), "zero or less for area 7"),
        (lambda d: d.assign(x3=d["x1"] - 2 * d["x2"]), "x3 is collinear with x1, x2"),
        (lambda d: d.assign(x2=3.0), "x2 is collinear with Intercept"),
        (lambda d: d.assign(x2=0.0), "x2 is zero in every area"),
        (lambda d: d.assign(y=d["x1"]), "y is collinear with x1"),
        (lambda d: with_row(d, id="全国"), "Area 全国 is a national total"),
        (lambda d: with_row(d, id="00"), "Area 00 is a national total"),
        (lambda d: with_row(d, id="JP", weight=d["weight"].sum()), "JP is a national total"),
        (lambda d: d.drop(columns="id"), "no column id"),
        (lambda d: d.drop(columns="weight"), "no column weight"),
    ],
)
def test_bad_data_are_refused_by_area_or_column(oracle, spoil, message):
    data, pairs, _ = load(oracle)
    with pytest.raises(InputError, match=message):
        fit_spatial_error(FORMULA, spoil(data), pairs, weights="weight")


def test_bad_pairs_are_refused(oracle):
    data, pairs, _ = load(oracle)
    for bad, message in [
        (with_row(pairs, id="7", neighbour="07"), "7 is its own neighbour"),
        (pairs[:0], "No two areas"),
        (pairs[["id"]], "two columns"),
    ]:
        with pytest.raises(InputError, match=message):
            fit_spatial_error(FORMULA, data, bad)


@pytest.mark.parametrize(
    "term",
    [
        "open('{path}', 'w')",
        "I(x1.to_csv('{path}'))",
        "np.save('{path}', x1)",
        "Q('x1')",
        "x1.T",
        "x1[0]",
        "{{x1}}",
        "`x1`",
        "np",
        "__builtins__",
        "log(x2)(x1)",
        "ｅｖａｌ(x1)",
        "I(9**9)",
        "I(x1**9**9)",
        "I(x1 if x2 else x3)",
        "x1 # note",
        "x1 ~ x2",
        "x1" + " * x2 * x1" * 6,
    ],
)
def test_a_formula_with_anything_else_never_reaches_statsmodels(oracle, term, tmp_path):
    formula = f"y ~ {term.format(path=tmp_path / 'made')}"
    with pytest.raises(InputError, match=r"cannot hold|no column|must read|at most"):
        fit_spatial_error(formula, *load(oracle)[:2])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("y ~ x1 + x1**2", "y ~ x1 + square"),
        ("y ~ x1 + X1²", "y ~ x1 + square"),
        ("y ~ log(x2) + (x3 + x1 ** 2):x2", "y ~ log(x2) + (x3 + square):x2"),
        ("y ~ log(1 + x1**2) + I(x1**2 * x2)", "y ~ log(1 + square) + square:x2"),
        ("x1**2 ~ y", "square ~ y"),
    ],
)
def test_a_power_is_a_power(oracle, written, meant):
    data, pairs, _ = load(oracle)
    made = fit_spatial_error(meant, data.assign(square=data["x1"] * data["x1"]), pairs)
    assert fit_spatial_error(written, data, pairs).llf == pytest.approx(made.llf)


def test_the_allowed_transforms_equal_columns_made_beforehand(oracle):
    data, pairs, _ = load(oracle)
    data = data.assign(
        group=np.where(data["x3"] > data["x3"].median(), "b", "a"), 就業率=data["x1"]
    )
    made = data.assign(
        b=(data["group"] == "b") * 1,
        c=np.log(data["x2"]),
        d=data["x1"] ** 2 / 2,
        e=data["x1"] * data["x3"],
        f=np.sqrt(data["weight"]),
    )
    formula = "Y ~ C(group) + np.log(x2) + I(就業率 ** 2 / 2) + x1:x3 + center(sqrt(weight))"
    fit = fit_spatial_error(formula, data, pairs)
    assert fit.llf == pytest.approx(fit_spatial_error("y ~ b + c + d + e + f", made, pairs).llf)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ log(x1)", "no finite value for area"),
        ("y ~ x1 * x1", r"Write x1\*\*2"),
        ("y ~ x1:x1", r"Write x1\*\*2"),
        ("y ~ x9", "no column x9"),
        ("y ~ (x1", "cannot be used"),
        ("y + x2 ~ x1", "one number before"),
        ("y ~ C(id)", "too few"),
        ("", "must read like"),
    ],
)
def test_a_formula_that_cannot_be_fitted_says_why(oracle, formula, message):
    with pytest.raises(InputError, match=message):
        fit_spatial_error(formula, *load(oracle)[:2])
