"""The lesson on areas, with other parameters and with partial inputs."""

import pandas as pd
import pytest
import yaml


@pytest.fixture
def example(root):
    given = yaml.safe_load((root / "examples" / "06_parameters.yaml").read_text())
    files = {key: root / "examples" / name for key, name in given.items() if key.endswith("_file")}
    return given | files | {"permutations": 99}


def test_areas_and_pairs_alone_give_the_model_and_say_what_the_rest_needs(lesson, example):
    made = lesson(6, **example | {"boundaries_file": None, "orders_file": None, "scenario": ["x"]})
    assert set(made.exhibits) == {
        *("extra_moran_scatter", "extra_residual_tests", "extra_profile", "extra_models"),
        *("extra_coefficients", "extra_contributions", "extra_decomposition"),
        *("extra_clusters", "extra_island_rules"),
    }
    for needed in ("`boundaries_file`", "`orders_file`", "`scenario` leaves out x"):
        assert needed in made.text
    assert (made.findings["verdict"] == "").all()
    assert f"λ is {made.names['fit'].lam:.2f}" in made.findings.loc["6a", "evidence"]


@pytest.mark.slow
def test_each_order_gets_its_own_tempo_from_mean_ages(lesson, example):
    made = lesson(6, **example)
    ages = pd.read_csv(example["orders_file"], comment="#").query("order == 2")
    m = ages.pivot(index="id", columns="year", values="mean_age")
    tempo = (m[2015] - m[2013]) / 2 - (m[2018] - m[2016]) / 2
    assert made.names["by_order"][2].fit.wls.model.exog[:, -1] == pytest.approx(tempo.to_numpy())
    assert "tempo" in set(made.table("extra_orders")["Term"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "parameters",
    [
        {"formula": "tfr_change ~ 1", "weights": None},
        {"formula": "log(tfr_2010) ~ extended + C(region)", "start_year": 1990},
        {"start_year": 2004, "islands": "drop", "links": ["fixed_link"]},
    ],
)
def test_japan_is_judged_on_the_papers_model_whatever_the_parameters(lesson, parameters):
    plain, other = lesson(6), lesson(6, permutations=99, **parameters)
    assert other.findings.equals(plain.findings) and other.scorecard.equals(plain.scorecard)
    assert not other.table("extra_models").equals(plain.table("extra_models"))
    assert "simulated" not in {about["status"] for about in plain.exhibits.values()}
