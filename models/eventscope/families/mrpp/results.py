"""What an MR-PP fit shows: the whole network, and what the picked source does to the picked target."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eventscope.answers import links_sentence
from eventscope.inference.fit import Picks, Results
from eventscope.results.chart import Axis
from eventscope.results.kinds import Curve, Finding, Matrix, Table, number


def describe(fit: Any, picks: Picks) -> Results:
    effects, several = fit.net_effects(), len(fit.types) > 1
    yield Finding("types", f"Types, from 1: {', '.join(fit.types)}", section="terminal")
    yield Finding("network", _network_sentence(fit), section="lead") if several else _lone_finding(fit)
    if len(clear := effects.query("verdict != 'unclear'")[["verdict", "mean", "lower", "upper", "trusted"]]):
        yield Finding("clear_effects", clear.round(3).to_string(), section="terminal")
    reading, picture = "What a row does to a column. Click a cell.", "network" if several else ""
    yield Matrix("net_effects", "Net effects", reading, fit.net_effects, picture=picture, section="lead")
    if "target" in picks:
        yield from _pair(fit, picks, effects.loc[picks["source"], picks["target"]])
    reading, picture = "Each type's rate long after any event.", "estimates" if several else ""
    yield Table("resting_rates", "Resting rates", reading, fit.resting_rates, x=Axis("Type"), picture=picture)


def _pair(fit: Any, picks: Picks, net: pd.Series) -> Results:
    source, target, several = picks["source"], picks["target"], len(fit.types) > 1
    # Right under the matrix in which it is picked. With one type, the intensity comes first.
    section: Any = "lead" if several else "fit"
    yield Curve(
        "effect",
        f"Effect of {source} on {target}" if several else "Effect of one event",
        "How one source event changes the target's resting rate. The area is the net effect.",
        partial(fit.effect, source, target),
        x=Axis(f"Time since the source's event ({fit.events.clock.unit_name}s)"),
        y=Axis(f"Events per {fit.events.clock.unit_name}"),
        grid=fit._lags(source, target),
        beside={"": np.zeros_like},
        section=section,
        badge="{}: {} events ({} to {})".format(net["verdict"], *(number(x, 2) for x in net.iloc[:3])),
    )
    own = tuple(name for name in fit.parameters_for(picks) if name.startswith(("alpha", "w")))
    yield Table("pair", "", "", pd.DataFrame, picture="posteriors", section=section, parameters=own)
    factor = partial(Curve, detail="jumps", badge=f"type {target}" * several)
    reading = "The rate before thinning. Excitation makes it jump."
    yield factor("hawkes_factor", "Hawkes factor", reading, partial(fit.hawkes_factor, type=target))
    reading = "The share of that rate that is kept. Inhibition makes it drop."
    kept = partial(fit.thinning_probability, type=target)
    yield factor(
        "thinning_probability", "Thinning probability", reading, kept, y=Axis("Probability", (-0.05, 1.05))
    )
    if names := fit._coefficient_names(fit.types.index(target)):
        yield Table(
            "covariate_effects",
            f"Covariates' effects on {target}" if several else "Covariates' effects",
            "Above 0, more of the covariate keeps more of the events.",
            partial(_rows, fit, names, fit.model.covariate_names),
            x=Axis("Covariate"),
            y=Axis("Log odds of keeping, per unit"),
            picture="estimates",
            parameters=names,
        )
    if several:
        names = tuple(f"w[{m + 1},{fit.types.index(target) + 1}]" for m in range(len(fit.types)))
        yield Table(
            "weights",
            f"Weights onto {target}",
            "Below 0, a source's events thin the target's.",
            partial(_rows, fit, names, fit.types),
            x=Axis("Source"),
            y=Axis("w"),
            picture="estimates",
            parameters=names,
        )


def _rows(fit: Any, names: tuple[str, ...], labels: tuple[str, ...]) -> pd.DataFrame:
    return fit.summary().loc[list(names)].set_axis(labels)


def _lone_finding(fit: Any) -> Finding:
    net, first = fit.net_effects().iloc[0], fit.effect(fit.types[0], fit.types[0], [0]).iloc[0]
    jump = "jumps" if first["lower"] > 0 else "drops" if first["upper"] < 0 else "barely moves"
    sentence = (
        f"Under this model, the rate {jump} right after an event. Over all lags, "
        "a lone event changes the count "
        f"of later ones by {net['mean']:+.2f} ({net['lower']:+.2f} to {net['upper']:+.2f})."
    )
    claim = "regulation" if jump == "drops" else "excitation" * bool(jump == "jumps" or net["lower"] > 0)
    return Finding("network", sentence, section="lead", claim=claim)


def _network_sentence(fit: Any) -> str:
    if not fit._is_warm:
        return "The chains are warming up, so no effect is judged yet."
    return "So far. " * (not fit.progress.finished) + links_sentence(fit.net_effects(), fit.events)
