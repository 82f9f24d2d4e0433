"""The order of the parameters, and the optimiser's coordinates: log μ, α, log β, any log V, and any coef."""

from eventscope.inference.optimisation import Scales

MU, ALPHA, BETA, V = range(4)
SCALES = Scales((True, False, True, True))
to_values, to_position = SCALES.to_values, SCALES.to_position


def scales_for(varies: bool, covariates: int) -> Scales:
    return Scales(SCALES.logged[: V + varies] + (False,) * covariates)
