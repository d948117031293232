import numpy as np
import pandas as pd

from cohortlab.plots import waits


def test_the_open_first_age_is_no_part_of_the_inferred_line():
    shares = [0.3, 0.1, 0.4, 0.2]
    table = pd.DataFrame(dict.fromkeys(["later", "actual", "model"], shares), range(15, 19))
    figure = waits.recovered({"": table.assign(lower=np.nan, upper=np.nan)}, earlier="a", later="b")
    (line,) = (line for line in figure.axes[0].lines if line.get_linestyle() == "-")
    assert line.get_xydata().tolist() == [[16.5, 0.1], [17.5, 0.4], [18.5, 0.2]]


def test_a_selection_keeps_its_row_in_a_sample_that_lacks_another():
    index = pd.MultiIndex.from_tuples([("x", "All"), ("x", "Old"), ("y", "Old")])
    table = pd.DataFrame({"correlation": [-0.1, -0.2, -0.3], "lowest": -0.1, "highest": 0.1}, index)
    figure = waits.against_shuffles(table, x="r")
    assert figure.axes[1].lines[0].get_xydata().tolist() == [[-0.3, 1]]
