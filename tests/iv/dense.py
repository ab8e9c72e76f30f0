"""The jackknife estimators and tests on N × N matrices, written straight from their formulas."""

import numpy as np
import pandas as pd
from scipy import linalg


def dummies(*labels):
    return np.hstack([pd.get_dummies(np.asarray(each), dtype=float) for each in labels])


def projection(columns):
    basis = linalg.orth(columns, rcond=1e-9)
    return basis @ basis.T


def off_diagonal(matrix):
    return matrix - np.diag(np.diag(matrix))


def partialled(y, x, z, w):
    """y and x net of the controls, and C."""
    on_w = projection(w)
    c = off_diagonal(projection(np.hstack([z, w])) - on_w)
    return y - on_w @ y, x - on_w @ x, c


def hful(y, x, z, w):
    y, x, c = partialled(y, x, z, w)
    both, n = np.column_stack([y, x]), len(y)
    a = linalg.eigvalsh(both.T @ c @ both, both.T @ both)[0]
    g = both.T @ c @ both - (a - (1 - a) / n) / (1 - (1 - a) / n) * both.T @ both
    beta = g[0, 1] / g[1, 1]
    e = y - x * beta
    purged = x - e * (x @ e) / (e @ e)
    variance = (c @ purged) ** 2 @ e**2 + (purged * e) @ c**2 @ (purged * e)
    return beta, np.sqrt(variance) / abs(g[1, 1])


class LeftOut:
    """UJIVE's G, after the rows with a leverage of 1 are dropped."""

    def __init__(self, z, w):
        self.kept = np.diag(projection(np.hstack([z, w]))) < 1 - 1e-7
        z, w = z[self.kept], w[self.kept]
        on_x, on_w, one = projection(np.hstack([z, w])), projection(w), np.eye(len(z))
        self.k = round(np.trace(on_x - on_w))
        self.m_x, self.m_w = one - on_x, one - on_w
        self.d = np.diag(np.diag(on_x - on_w) / np.diag(self.m_x))
        self.g = on_x - on_w - self.d @ self.m_x


def ujive(y, x, z, w):
    m = LeftOut(z, w)
    y, x = y[m.kept], x[m.kept]
    instrument = m.g @ x
    beta = instrument @ y / (instrument @ x)
    e, v = m.m_w @ (y - x * beta), m.m_x @ x
    spill = m.g.T @ (y - x * beta - e)
    scores = instrument * e / np.sqrt(np.diag(m.m_w)) + spill * v / np.sqrt(np.diag(m.m_x))
    products = v * e / np.diag(m.m_x)
    variance = scores @ scores + products @ (m.g * m.g.T) @ products
    return beta, np.sqrt(variance) / abs(instrument @ x)


def jackknife_ar(y, x, z, w):
    """The statistic as a function of β, for few controls."""
    y, x, c = partialled(y, x, z, w)

    def statistic(beta):
        e = y - x * beta
        return e @ c @ e / np.sqrt(2 * e**2 @ c**2 @ e**2)

    return statistic


def jackknife_ar_with_many_controls(y, x, z, w):
    m = LeftOut(z, w)
    pairs = m.g * m.g.T

    def statistic(beta):
        e = (y - x * beta)[m.kept]
        e = e - e.mean()
        squares = (m.m_w @ e) ** 2 / np.diag(m.m_w)
        spill = m.m_x @ (m.d @ (e - m.m_x @ e))
        return e @ m.g @ e / np.sqrt(2 * squares @ pairs @ squares + squares @ spill**2)

    return statistic


def robust_ar(y, x, z, w, clusters=None):
    m_w = np.eye(len(y)) - projection(w)
    z = m_w @ z
    members = None if clusters is None else dummies(clusters)

    def statistic(beta):
        scores = z * (m_w @ (y - x * beta))[:, None]
        if clusters is None:
            spread = scores / np.sqrt(np.diag(m_w))[:, None]
        else:
            spread = members.T @ scores * np.sqrt((len(y) - 1) / np.trace(m_w))
        total = scores.sum(axis=0)
        return total @ np.linalg.solve(spread.T @ spread, total)

    return statistic
