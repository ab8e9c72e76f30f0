"""Short definitions, offered wherever their terms appear."""

import re

TERMS = {
    "MILE": "the maximum invariant likelihood estimator. It maximises the likelihood of a "
    "summary of the data whose law involves the incidental parameters through at most one number.",
    "MLE": "the ordinary maximum likelihood estimator, which fits every incidental parameter too. "
    "In the dynamic panel it is the within estimator.",
    "Period-variance MILE": "MILE with an error variance of its own for each period. It sees the "
    "same Y′Y, needs T ≥ 3, and is a little less precise when the variance is in fact constant.",
    "BCOLS": "bias-corrected OLS: the within estimator plus a correction that is right for long "
    "panels.",
    "Arellano–Bond": "GMM on first differences, with earlier levels as instruments.",
    "Ahn–Schmidt": "Arellano–Bond with further, nonlinear moment conditions.",
    "System GMM": "Blundell and Bond's estimator: Arellano–Bond plus equations in levels, with "
    "earlier differences as instruments. Those are valid after a stationary start.",
    "Minimum distance": "matches the maximal invariant to its expectation, using no likelihood.",
    "m₂": "Arellano and Bond's test: unless the errors are serially correlated, their differences "
    "two periods apart are uncorrelated.",
    "Nickell": "his bias is that of the within estimator in a short dynamic panel with a "
    "stationary start. It is about −(1 + ρ)/(T − 1), and more units do not cure it.",
    "stationary start": "each unit is first seen when it already varies around its own long-run "
    "level, as if the process had always been running.",
    "measurement error": "noise in the recorded y, which does not carry over to the next period.",
    "serial correlation": "a link between one period's error and the next one's.",
    "time effects": "a shift for each period, common to all units.",
    "strictly exogenous": "unrelated to the errors of every period: past, present and future.",
    "spell": "a run of consecutive periods in which a unit is observed.",
    "Hansen's test": "asks whether all of a GMM estimator's moment conditions can hold at once. A "
    "small p-value says that they cannot. With many conditions for few units it seldom objects.",
    "2SLS": "two-stage least squares: regress y₂ on the instruments, then y₁ on the fitted values.",
    "OLS": "ordinary least squares. In a panel, “within” OLS first removes each unit's mean and "
    "“pooled” OLS does not. In the dynamic panel, pooled OLS is on y − y₀, with no constant.",
    "Infeasible OLS": "within OLS on the latent scale, which only a simulation can see.",
    "Maximum score": "the direction of β that orders the most units correctly, for T = 2.",
    "LIML": "limited information maximum likelihood; LIMLK when the errors' covariance Σ is known.",
    "Fuller": "LIML with a small adjustment that gives it a mean and a variance. In large samples "
    "the two agree.",
    "HFUL": "Fuller's estimator with the jackknife. Unequal variances do not bias it, however many "
    "the instruments are.",
    "UJIVE": "2SLS with the jackknife. It allows for many instruments, many controls and unequal "
    "variances.",
    "jackknife": "predicts each row's regressor from the other rows, so that the row's own error "
    "stays out of its instrument.",
    "leverage": "the weight of a row's own y₂ in its first-stage prediction: 1/5 for a judge with "
    "five cases. It averages K/N.",
    "SIV": "strong-instrument asymptotics: N grows while the number of instruments K stays fixed.",
    "MWIV": "many-weak-instrument asymptotics: K grows in step with N, so each instrument is weak.",
    "concentration": "Nλ, the instruments' total strength in a sample.",
    "first-stage F": "the instruments' strength per instrument: about 1 + Nλ/K.",
    "Anderson–Rubin": "a confidence set for β that stays valid however weak the instruments are. "
    "The classical one needs errors of one variance; the robust and jackknife ones do not.",
    "Conditional LR": "the conditional likelihood-ratio set: valid with weak instruments, and "
    "usually shorter than Anderson–Rubin. With Σ estimated it covers too seldom once K is a large "
    "share of N.",
    "likelihood ratio": "its interval holds the values that fit nearly as well as the estimate. "
    "It assumes normal errors.",
    "score interval": "the values of ρ around the estimate that a score test accepts. It needs "
    "neither normal errors nor λ away from 0, and is long where the data say little.",
    "robust": "a standard error that does not assume normal errors with one variance. It is no "
    "safeguard where the estimate itself is far from normal, as near λ = 0.",
    "clustered": "a standard error that lets the errors within a group be correlated. It needs "
    "many groups.",
    "Conventional": "LIML's textbook interval, whose error ignores how many instruments there are.",
    "coverage": "the share of samples in which an interval holds the true value.",
    "Hahn–Kuersteiner": "their bound, 1 − ρ², is the least variance when both N and T are large. "
    "It does not bind in a short panel.",
    "bound": "the smallest large-sample variance that a regular, invariant estimator can have. "
    "A small sample can lie on either side of it.",
    "incidental": "such parameters grow in number with the sample, so none is ever pinned down.",
    "maximal invariant": "a summary that is unchanged by the group and keeps all else in the data.",
    "orbit": "all the data sets that the group can turn one data set into.",
    "α": "instruments per observation, K/N.",
    "λ": "what is left of the incidental parameters: their mean square. In IV it is the "
    "instruments' total strength. In the dynamic panel it is the size of the unit effects if y "
    "starts at zero, and otherwise that of η − (1 − ρ)y₀.",
    "RMSE": "root mean squared error: the typical distance from the truth.",
    "MC error": "Monte Carlo error: how much a simulated figure would change with another seed.",
}
_ALSO = {
    "Conditional LR": "conditional likelihood.ratio",
    "likelihood ratio": "(?<!conditional )likelihood-ratio",
    "Hansen's test": "Hansen",
    "serial correlation": "serially correlated",
    "spell": "spells",
}


def _pattern(term: str) -> re.Pattern[str]:
    """A term may open a sentence or stand inside one."""
    spelling = f"(?i:{term[0]}){re.escape(term[1:])}"
    return re.compile(rf"(?<!\w)(?:{spelling}|{_ALSO.get(term, spelling)})(?!\w)")


_PATTERNS = {term: _pattern(term) for term in TERMS}


def terms_in(text: str) -> dict[str, str]:
    """The definitions of the terms that a text uses, by term."""
    text = text.replace(r"\lambda", " λ ").replace(r"\alpha", " α ")
    return {term: TERMS[term] for term, pattern in _PATTERNS.items() if pattern.search(text)}


def as_markdown(text: str) -> str:
    """Those definitions as a Markdown list."""
    return "\n".join(f"- **{term}**: {meaning}" for term, meaning in terms_in(text).items())
