"""One real panel: regressors, missing values and tests of the assumptions.

y_it = ρ y_i,t−1 + x_it'β + δ_t + η_i + u_it, with x strictly exogenous, goes beyond Moreira
(2009). docs/real-panels.md has the formulas.
"""
