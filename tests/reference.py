"""Figures computed independently of this library, each with its source."""

# The power series, summed in 40-digit arithmetic.
LOG_0F1 = [
    {"b": 0.5, "x": 1e-09, "value": 1.999999998666667e-09},
    {"b": 0.5, "x": 30, "value": 10.261303969848928},
    {"b": 2.5, "x": 4, "value": 1.3457532615558199},
    {"b": 50, "x": 625, "value": 11.314187117257843},
    {"b": 50, "x": 10000000.0, "value": 6068.742874788733},
    {"b": 500, "x": 625, "value": 1.2484457719912556},
    {"b": 2500, "x": 1562500.0, "value": 564.9828271993822},
    {"b": 50000.0, "x": 1000.0, "value": 0.01999999600008213},
    {"b": 50000.0, "x": 1000000000.0, "value": 17265.511198172233},
    {"b": 500000.0, "x": 10000000000000.0, "value": 4882582.149121044},
]

# A direct multi-start search in three parameters, good to about 1e-5.
SMALL_PANELS = [
    {
        "case": "one mode",
        "y": [
            [0.0, 2.79, 4.85, 6.1],
            [0.0, -3.64, -6.15, -9.66],
            [0.0, -1.82, -3.51, -4.17],
            [0.0, -3.41, -5.38, -3.81],
            [0.0, 0.81, 1.05, 0.2],
            [0.0, -0.83, -1.34, -2.06],
        ],
        "mle_rho": 0.6192948,
        "candidates_best_first": [
            {"loglik": -15.20454, "rho": 0.6826623, "sigma2": 0.7575507, "lam": 7.58632},
            {"loglik": -19.46055, "rho": 1.328274, "sigma2": 3.197225, "lam": 0.0},
        ],
    },
    {
        "case": "maximum at lam = 0 beats an interior mode",
        "y": [
            [0.0, -0.1, -1.42, -1.97],
            [0.0, 1.6, 1.67, 2.54],
            [0.0, -1.7, -1.89, -3.96],
            [0.0, -0.65, -0.19, -0.05],
            [0.0, -0.19, -1.27, -0.62],
            [0.0, -0.96, -0.36, -2.43],
        ],
        "mle_rho": 0.4218671,
        "candidates_best_first": [
            {"loglik": -9.177918, "rho": 1.349284, "sigma2": 1.019965, "lam": 0.0},
            {"loglik": -9.200571, "rho": 0.811903, "sigma2": 0.6541802, "lam": 0.9759684},
        ],
    },
    {
        "case": "interior maximum narrowly beats lam = 0",
        "y": [
            [0.0, -2.31, -2.4, -3.88],
            [0.0, -0.84, -0.5, 0.06],
            [0.0, 1.58, -0.12, 0.18],
            [0.0, -0.9, 0.75, -0.13],
            [0.0, 0.82, 0.6, 0.83],
            [0.0, 1.67, 2.31, 5.43],
        ],
        "mle_rho": 0.31012,
        "candidates_best_first": [
            {"loglik": -13.62962, "rho": 0.6895575, "sigma2": 1.056527, "lam": 1.032401},
            {"loglik": -13.7296, "rho": 1.26147, "sigma2": 1.691324, "lam": 0.0},
        ],
    },
]

# The inverse of the corrected information matrix of Theorem 5.3.
RHO_BOUND = [
    {"rho": 0.5, "lam": 4, "t": 2, "value": 1.125},
    {"rho": 0.5, "lam": 4, "t": 5, "value": 0.500189804},
    {"rho": 0.5, "lam": 1, "t": 5, "value": 1.62519045},
    {"rho": -0.5, "lam": 4, "t": 5, "value": 0.811780481},
    {"rho": 1, "lam": 4, "t": 5, "value": 0.13125},
    {"rho": 0.5, "lam": 4, "t": 25, "value": 0.580185311},
    {"rho": 0.5, "lam": 4, "t": 2000, "value": 0.746770342},
]

# A direct multi-start search in three parameters, good to about 1e-5.
WAGEPAN = [
    {
        "time_effects": False,
        "mle_rho": 0.1740662,
        "mile": {"rho": 0.330044, "sigma2": 0.1227, "lam": 1.36867},
    },
    {
        "time_effects": True,
        "mle_rho": 0.06610881,
        "mile": {"rho": 0.211946, "sigma2": 0.110014, "lam": 1.48761},
    },
]

# A direct dense computation.
IV_KNOWN_SIGMA = {
    "y1": [1.21, -1.28, 0.29, -0.0, -0.75, 2.29, 3.78, 3.3, 0.27, 1.34],
    "y2": [-2.18, -0.84, 1.86, 2.5, 1.69, 1.0, 4.75, 5.12, 0.63, -0.12],
    "z": [
        [-1.25, 0.87, 1.98],
        [-0.13, 0.69, -0.42],
        [0.71, 0.7, -0.04],
        [0.38, -2.19, -0.92],
        [-0.2, 0.91, 0.63],
        [-0.16, -2.06, -0.32],
        [2.54, 2.04, -0.57],
        [0.67, -0.63, -1.23],
        [1.2, 0.38, 0.36],
        [-0.16, 0.67, 0.8],
    ],
    "sigma": [[2.0, 0.7], [0.7, 1.3]],
    "beta": 0.442224,
    "lam": 4.31243,
}

# From linearmodels 7.1.
CARD = {
    "y": "lwage",
    "x": "educ",
    "instruments": ["nearc2", "nearc4"],
    "controls": ["const", "exper", "expersq", "black", "smsa", "south"],
    "liml": 0.174637975,
    "tsls": 0.160848728,
}

# Log-domain quadrature on 8,001 nodes, extrapolated.
LOG_RANK_PROBABILITY = [
    {"means_in_rank_order": [0.3, -0.4], "value": -1.170187},
    {"means_in_rank_order": [-1, 0, 1], "value": -0.6233383},
    {"means_in_rank_order": [4, 0, -4], "value": -21.25341},
    {"means_in_rank_order": [0.5, -1.2, 0.1, 2, -0.3], "value": -6.53276},
    {"means_in_rank_order": [3, 2, 1, 0, -1, -2, -3], "value": -30.16033},
    {"means_in_rank_order": [-2, 1, -1, 0.5, 0, 0.2, -0.7, 2, 1.5, 3], "value": -11.48138},
]

# A direct dense computation.
STATIONARY_SAMPLE = {
    "y": [
        [6.24, 1.0, 4.32, 0.12],
        [-3.28, -4.75, -4.96, -1.77],
        [-1.46, 3.52, 0.9, 1.74],
        [-1.81, -1.56, -2.81, -3.52],
        [4.17, 2.65, 2.88, 2.45],
        [-0.58, 2.34, -0.89, -1.31],
        [-0.65, -1.86, -0.74, -0.76],
        [-5.26, -4.01, -4.25, -4.17],
    ],
    "x": [
        [2.04, -2.56, 0.42, -0.57],
        [-0.45, -0.22, -2.02, -0.23],
        [-0.87, 3.32, 0.23, -0.35],
        [-0.28, -0.67, -1.06, -0.39],
        [0.48, -0.24, 0.96, -0.2],
        [0.02, 1.55, 0.55, -0.51],
        [-0.18, 0.54, 1.94, -0.27],
        [-0.24, 1.0, -0.89, -0.29],
    ],
    "beta": 1.00039,
    "rho": 0.531912,
    "sigma2": 1.43875,
}

# From R plm 2.6.2 pgmm, all lags, all 8 years, no time effects.
WAGEPAN_ARELLANO_BOND = {
    "one_step": 0.32854653,
    "one_step_robust_se": 0.05090617,
    "two_step": 0.508605449,
    "two_step_windmeijer_se": 0.08531752,
}
