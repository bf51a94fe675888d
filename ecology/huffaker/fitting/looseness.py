"""Local identifiability analysis: how well the data constrain each fitted parameter.

The errors are linearised at the fitted point. Their Jacobian gives the Fisher information, and
adding the prior precision gives the posterior precision of a normal approximation. Parameters are
scaled so that their bounds are 0 and 1.
"""

from typing import Literal, NamedTuple

import numpy as np

from ecology.huffaker.fitting.objective import Slopes
from ecology.huffaker.fitting.space import Parameter
from ecology.huffaker.fitting.targets import Array

STENCIL = 0.2  # finite-difference step, as a fraction of a parameter's range
_PRIOR_PRECISION = 12.0  # 1 / variance of the uniform distribution on [0, 1]
_IDENTIFIED_PRECISION = 4 * _PRIOR_PRECISION  # half the prior's standard deviation


class Finding(NamedTuple):
    """The fitted value of one parameter, and how well the data fix it.

    Attributes
    ----------
    parameter : named tuple
        Its ``key``, its ``start``, its bounds ``low`` and ``high``, and its ``owner``: the index of
        its target, or None if all targets share it.
    value : float
        The fitted value, to four significant digits.
    low : float
        The least value that the data allow: two standard deviations down by a linear estimate,
        within the bounds. For the likelihood method, the least among the sets that fit about as
        well.
    high : float
        The greatest value, likewise.
    verdict : {"determined", "traded", "loose"} or None
        "determined" if the data at least halve the uncertainty that the bounds leave; "traded" if
        they would, were the other parameters known; and otherwise "loose". None for the likelihood
        method.
    """

    parameter: Parameter
    value: float
    low: float
    high: float
    verdict: Literal["determined", "traded", "loose"] | None


def findings(
    parameters: list[Parameter], point: Array, slopes: Slopes, precision: Array
) -> list[Finding]:
    """Estimate each parameter's posterior interval, and classify its identifiability.

    The errors are taken as linear in the parameters, independent and normal, with the given
    ``precision`` (1 / variance).
    """
    # The Fisher information is J' W J, but Monte Carlo noise in J would be squared and bias it
    # upwards. So the two factors come from independent halves of the runs.
    other_half = 2 * slopes.whole - slopes.half
    product = slopes.half.T @ (precision[:, np.newaxis] * other_half)
    eigenvalues, eigenvectors = np.linalg.eigh((product + product.T) / 2)
    # Only noise makes an eigenvalue negative, so positive ones of that size are dropped too.
    noise_level = max(-eigenvalues.min(), 0)
    denoised = np.where(eigenvalues > noise_level, eigenvalues, 0)
    fisher_information = eigenvectors * denoised @ eigenvectors.T
    posterior_precision = fisher_information + _PRIOR_PRECISION * np.eye(len(point))
    marginal_variances = np.diag(np.linalg.inv(posterior_precision))
    conditional_precisions = np.diag(posterior_precision)  # with the other parameters fixed
    found = []
    for each, position, conditional_precision, variance in zip(
        parameters, point, conditional_precisions, marginal_variances, strict=True
    ):
        low, high = np.clip(position + np.array([-2, 2]) * np.sqrt(variance), 0, 1)
        finding = Finding(
            each, each.value(position), each.value(low), each.value(high), "determined"
        )
        if 1 / variance < _IDENTIFIED_PRECISION:
            is_insensitive = conditional_precision < _IDENTIFIED_PRECISION
            finding = finding._replace(verdict="loose" if is_insensitive else "traded")
        found.append(finding)
    return found
