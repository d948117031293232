import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import GLG
from cohortlab.methods.schedules.bump import bump_age, swing


@given(st.floats(22, 34), st.floats(2, 7), st.floats(-1.5, 0.5))
def test_one_glg_has_no_bump(u, b, lam):
    assert bump_age(pd.Series(np.diff(GLG(u, b, lam).cdf(range(15, 51))), range(15, 50))) is None


def test_the_bump_is_where_the_climb_is_slowest():
    assert bump_age(pd.Series([0, 3, 6, 7, 10, 14, 12], range(18, 25))) == 21


def test_the_swing_is_the_range_at_18_to_26_and_needs_all_those_ages():
    residuals = pd.Series(0.0, range(15, 50))
    residuals[[17, 18, 26, 27]] = [9, 4, -5.5, -9]
    assert swing(residuals) == pytest.approx(9.5)
    assert np.isnan(swing(residuals.loc[:25]))
