"""Short definitions, offered wherever their terms appear."""

import re

TERMS = {
    "MILE": "the maximum invariant likelihood estimator. It maximises the likelihood of a "
    "summary of the data whose law involves the incidental parameters through at most one number.",
    "MLE": "the ordinary maximum likelihood estimator, which fits every incidental parameter too. "
    "In the dynamic panel it is the within estimator.",
    "BCOLS": "bias-corrected OLS: the within estimator plus a correction that is right for long "
    "panels.",
    "Arellano–Bond": "GMM on first differences, with earlier levels as instruments.",
    "Ahn–Schmidt": "Arellano–Bond with further, nonlinear moment conditions.",
    "Minimum distance": "matches the maximal invariant to its expectation, using no likelihood.",
    "2SLS": "two-stage least squares: regress y₂ on the instruments, then y₁ on the fitted values.",
    "OLS": "ordinary least squares. In a panel, “within” OLS first removes each unit's mean and "
    "“pooled” OLS does not.",
    "Infeasible OLS": "within OLS on the latent scale, which only a simulation can see.",
    "Maximum score": "the direction of β that orders the most units correctly, for T = 2.",
    "LIML": "limited information maximum likelihood; LIMLK when the errors' covariance Σ is known.",
    "SIV": "strong-instrument asymptotics: N grows while the number of instruments K stays fixed.",
    "MWIV": "many-weak-instrument asymptotics: K grows in step with N, so each instrument is weak.",
    "Anderson–Rubin": "a confidence set for β that stays valid however weak the instruments are.",
    "Conditional LR": "the conditional likelihood ratio set: valid with weak instruments, and "
    "usually shorter than Anderson–Rubin.",
    "Hahn–Kuersteiner": "their bound, 1 − ρ², is the least variance when both N and T are large.",
    "bound": "the smallest large-sample variance that a regular, invariant estimator can have.",
    "maximal invariant": "a summary that is unchanged by the group and keeps all else in the data.",
    "orbit": "all the data sets that the group can turn one data set into.",
    "α": "instruments per observation, K/N.",
    "λ": "what is left of the incidental parameters: their mean square. It is the size of the unit "
    "effects in the dynamic panel, and the instruments' total strength in IV.",
    "RMSE": "root mean squared error: the typical distance from the truth.",
    "MC error": "Monte Carlo error: how much a simulated figure would change with another seed.",
}
_PATTERNS = {term: re.compile(rf"(?<!\w){re.escape(term)}(?!\w)") for term in TERMS}


def terms_in(text: str) -> dict[str, str]:
    text = text.replace(r"\lambda", " λ ").replace(r"\alpha", " α ")
    return {term: TERMS[term] for term, pattern in _PATTERNS.items() if pattern.search(text)}


def as_markdown(text: str) -> str:
    return "\n".join(f"- **{term}**: {meaning}" for term, meaning in terms_in(text).items())
