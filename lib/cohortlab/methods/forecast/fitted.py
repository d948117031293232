"""Printed by ``python -m cohortlab.datasets.hfd_panel``, from the 2019 HFD."""

from .trends import Constants

#: The last cohort + age learned from. Some of its births fall in the year after.
LEARNED_UNTIL = 2016
FITTED: dict[int | str, Constants] = {
    1: Constants(
        weights=(
            (-0.297, -1.73, 5.26, -0.089),  # age, 2 years
            (-0.37, -0.398, 5.547, 3.265),  # age, 4 years
            (-0.982, -0.993, 4.804, 6.897),  # age, 9 years
            (1.757, 1.045, -6.536, 2.831),  # total, 2 years
            (1.794, 1.194, -9.39, -6.184),  # total, 4 years
            (1.284, 5.416, -13.211, -28.312),  # total, 9 years
            (0.481, 1.077, -0.481, -0.475),  # cohort, 4 years
        ),
        spread=(-3.547, 0.81, 0.261, -0.217, -0.268, -0.417),
        quantiles=(-2.3, 1.94, -4.01, 3.27),
    ),
    2: Constants(
        weights=(
            (0.192, -1.201, 4.036, 0.98),  # age, 2 years
            (-0.441, -0.507, 3.705, 3.806),  # age, 4 years
            (-0.806, -1.769, 4.337, 7.512),  # age, 9 years
            (1.744, 2.969, -4.541, -5.462),  # total, 2 years
            (0.977, 2.432, -6.976, -12.754),  # total, 4 years
            (0.719, 3.517, -8.105, -18.549),  # total, 9 years
            (1.09, 1.035, -1.488, -1.436),  # cohort, 4 years
        ),
        spread=(-3.565, 0.775, 0.237, -0.246, -0.301, -0.759),
        quantiles=(-2.51, 1.85, -4.83, 3.46),
    ),
    3: Constants(
        weights=(
            (0.209, -0.914, 2.3, 1.068),  # age, 2 years
            (0.28, -0.197, 2.941, 1.88),  # age, 4 years
            (-0.266, -0.827, 1.302, 3.126),  # age, 9 years
            (1.141, 1.995, -1.476, -2.774),  # total, 2 years
            (-0.655, 1.162, -2.903, -8.661),  # total, 4 years
            (-0.113, -0.584, -1.597, -1.535),  # total, 9 years
            (0.764, 1.106, -0.361, -1.167),  # cohort, 4 years
        ),
        spread=(-2.588, 0.702, 0.356, -0.127, -0.276, -0.446),
        quantiles=(-2.64, 1.97, -5.26, 4.2),
    ),
    4: Constants(
        weights=(
            (-0.196, -0.879, 0.798, 1.434),  # age, 2 years
            (0.077, -2.08, 2.668, 1.308),  # age, 4 years
            (-0.103, -0.286, 1.001, 6.474),  # age, 9 years
            (0.68, 1.377, 1.362, -1.493),  # total, 2 years
            (-1.375, -0.457, -0.15, -0.628),  # total, 4 years
            (0.02, -0.147, 0.036, -6.186),  # total, 9 years
            (1.405, 2.604, -1.176, -3.661),  # cohort, 4 years
        ),
        spread=(-1.872, 0.685, 0.548, -0.097, -0.149, -0.012),
        quantiles=(-2.88, 2.13, -6.64, 5.3),
    ),
    "all": Constants(
        weights=(
            (0.392, -1.198, 5.302, 0.93),  # age, 2 years
            (-1.022, -0.735, 3.283, 3.352),  # age, 4 years
            (-0.61, -1.297, 3.952, 5.881),  # age, 9 years
            (1.224, 1.376, -4.624, -0.165),  # total, 2 years
            (0.995, 0.779, -5.272, -6.98),  # total, 4 years
            (0.335, 3.502, -6.323, -17.136),  # total, 9 years
            (1.318, 1.653, -2.408, -2.463),  # cohort, 4 years
        ),
        spread=(-3.578, 0.765, 0.228, -0.205, -0.239, -0.655),
        quantiles=(-2.34, 1.68, -4.19, 2.91),
    ),
}
