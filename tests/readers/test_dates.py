import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import InputError
from cohortlab.readers.dates import century_months
from cohortlab.readers.text import read_table

APRIL_1998 = 1180


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def months(cells, other=None, order=None):
        path = tmp_path_factory.mktemp("dates") / "dates.tsv"
        pairs = zip(cells, other or ["1970-01"] * len(cells), strict=True)
        path.write_text("born\twed\n" + "".join(f"{b}\t{a}\n" for a, b in pairs), "utf-8")
        return century_months(read_table(path, ["wed"]), ["born", "wed"], order)["wed"].tolist()

    return months


TYPED = (
    "1998-04|1998/4/17|1998.04|1998-04-17 00:00:00|1998-04-17T09:30:00Z|199804|19980417|17041998|"
    "4/1998|04.1998|4/98|98/4|17.04.1998|17. 4. 1998|4/17/1998|4/17/98|4/17/1998 12:00 AM|4/4/1998|"
    "Apr 1998|APRIL 1998|Apr. 1998|Apr-98|17-Apr-98|17apr1998|April 17th, 1998|1998 Apr 17|1998m4|"
    "1998年4月|１９９８年４月１７日|平成10年4月|平10.4|H10.4.17|h10/04|1998년 4월|"
    "35902|35902.5|1180|1180.0"
)


@pytest.mark.parametrize("cell", TYPED.split("|"))
def test_april_1998_as_people_type_it(read, cell):
    assert read([cell]) == [APRIL_1998]


def test_eras_begin_with_year_one(read):
    assert read(["令和元年5月", "昭和64年1月", "S45.12", "大正15年2月"]) == [1433, 1069, 852, 314]


@given(
    st.lists(st.dates(datetime.date(1935, 1, 1), datetime.date(2024, 12, 31)), max_size=8),
    st.sampled_from(["%Y-%m", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %Y", "%Y%m%d", "%d%m%Y"]),
)
def test_written_dates_read_back(read, dates, form):
    dates = [datetime.date(1998, 4, 17), *dates]
    assert read([d.strftime(form) for d in dates]) == [
        12 * (d.year - 1900) + d.month for d in dates
    ]


def test_no_event_is_missing(read):
    assert np.isnan(read(["", "NA", ".", "-", "なし", "1998-04"])[:-1]).all()


def test_an_ambiguous_column_says_how_to_settle_it(read):
    with pytest.raises(InputError, match=r"line 3: wed '03/04/1998' .* dmy or as mdy.*date_order"):
        read(["05/05/1998", "03/04/1998"])
    assert read(["03/04/1998"], order="dmy") == [APRIL_1998]
    assert read(["03/04/1998"], order="mdy") == [APRIL_1998 - 1]


def test_another_date_settles_the_order(read):
    assert read(["03/04/1998", "13/04/1998"]) == [APRIL_1998] * 2
    assert read(["04/03/1998"], other=["12/25/1970"]) == [APRIL_1998]


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (["17/04/1998", "04/17/1998"], "not in the order"),
        (["04/05"], "can be read as"),
        (["1998"], "without a month"),
        (["1998.1"], "decimal year"),
        (["9999"], "code for an unknown"),
        (["1180", "9850"], "code for an unknown"),
        *(
            ([cell], "not a date")
            for cell in ["1998-13", "1998-02-30", "10年4月", "25", "spring 1998", "不詳", "-1180"]
        ),
    ],
)
def test_what_is_no_sure_date_is_refused(read, cells, fault):
    with pytest.raises(InputError, match=fault):
        read(cells)
