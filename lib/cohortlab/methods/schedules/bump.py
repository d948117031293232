"""Two measures of a bump on the young side of a schedule."""

import numpy as np
import pandas as pd

#: The ages that hold the bump of Japan's first births and the dip after it.
BUMP_AGES = range(18, 27)


def bump_age(rates: pd.Series) -> int | None:
    """The age at which the climb to the peak slackens most, or None if there is no bump.

    A plain hump climbs faster and faster, and then more and more slowly. With a bump, the slope
    falls and picks up again, each by over a tenth of its greatest value.
    """
    slope = rates.loc[: rates.idxmax()].diff().dropna()
    dip = np.minimum(slope.cummax(), slope[::-1].cummax()[::-1]) - slope
    return int(dip.idxmax()) if dip.max() > 0.1 * slope.max() else None


def swing(residuals: pd.Series) -> float:
    """The highest residual at `BUMP_AGES` less the lowest; NaN unless all were observed.

    A curve that misses a bump lies below it and then above the dip, so this is what it leaves.
    """
    return float(np.ptp(residuals.reindex(BUMP_AGES).to_numpy(float)))
