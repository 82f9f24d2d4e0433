"""What an MTD fit can show."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eventscope.data import Floats
from eventscope.errors import InputError
from eventscope.families.mtd.memory import gains_over_renewal
from eventscope.families.mtd.season import phases_of
from eventscope.inference.bayesian import GapLawFit
from eventscope.inference.fit import Picks, Results, band
from eventscope.inference.priors import Fixed
from eventscope.inference.process_fit import AVERAGED
from eventscope.process import Gaps
from eventscope.results.chart import Axis
from eventscope.results.kinds import Curve, Finding, Table, cycle_axis, number, probabilities

LAGS_SHOWN = 4


class MTDFit(GapLawFit):
    def lag_weights(self) -> pd.DataFrame:
        """By lag: the weight's `mean`, `lower` and `upper` (95%), and its `prior` mean."""
        lags = self.model.lags
        table = band(self.samples[:, :, -lags:].reshape(-1, lags), pd.RangeIndex(1, lags + 1, name="lag"))
        prior = self.model.weight_prior()
        sizes = prior.spread(lags) if isinstance(prior, Fixed) else prior.shapes(lags)
        return table.assign(prior=sizes / sizes.sum())

    def long_run_rate(self) -> pd.Series:
        """One over the stationary mean gap (Theorem 1), without any season, covariates or trend.

        With `mean`, `lower` and `upper` (95%) comes the chance of an `infinite` mean gap.
        """
        return self._long_run_rate.copy()

    def local_lag_weights(self, times: Any, trial: Any = None) -> pd.DataFrame:
        """By time, each lag's weight in the hazard (5). It grows for lags that expect a long wait."""
        history, averaged = self._history_at(times := self._inside(times), trial)
        processes = list(self._processes(len(times) * self.model.lags))
        few = processes[:: 1 + len(processes) // AVERAGED]
        shares = map(averaged, np.mean([each.local_weights(history) for each in few], axis=0))
        return pd.DataFrame(dict(enumerate(shares, start=1)), pd.Index(times, name="time")).rename_axis(
            columns="lag"
        )

    @cached_property
    def _long_run_rate(self) -> pd.Series:
        rates = np.array([[1 / each.mean_gap] for each in self._processes()])
        return band(rates, ["long_run_rate"]).assign(infinite=(rates == 0).mean()).iloc[0]

    def _rate_finding(self) -> Finding:
        rate, model = self._long_run_rate, self.model
        words = "{} events a {} ({} to {})".format(
            number(rate["mean"]), self.events.clock.unit_name, *map(number, rate[["lower", "upper"]])
        )
        plain = " on the model's own clock" * bool(model._clock_names or model._seasonal())
        sentence = f"Long-run rate{plain}: {words}."
        if rate["infinite"] > 0.5:
            sentence = (
                f"With probability {rate['infinite']:.0%} the model's mean gap is infinite, "
                "so it has no long-run rate."
            )
        elif rate["infinite"] > 0.025:
            sentence += f" With probability {rate['infinite']:.0%} it is 0, since the mean gap is infinite."
        return Finding("long_run_rate", sentence, rate.to_dict())

    def _first_local_weights(self, times: Floats) -> pd.DataFrame:
        table = self.local_lag_weights(times)
        later = (
            {"later": table.iloc[:, LAGS_SHOWN:].sum(axis=1, min_count=1)}
            if table.shape[1] > LAGS_SHOWN
            else {}
        )
        return table.iloc[:, :LAGS_SHOWN].assign(**later)

    def describe_results(self, picks: Picks) -> Results:
        yield from super().describe_results(picks)
        yield self._rate_finding()
        total = self._gains.loc[0]
        words = "{mean:+z.3f} a gap ({lower:+z.3f} to {upper:+z.3f})".format(**total)
        sentence = f"Under this model, the lags gain {words} in log-likelihood over a Renewal process."
        claim = "memory" * bool(total["lower"] > 0)
        sentence += " That is no sign of memory, and the lag weights then mean little." * (not claim)
        yield Finding("gain_over_renewal", sentence, total.to_dict(), "lead", claim)
        yield Table(
            "lag_weights",
            "Lag weights",
            "How often each earlier gap shapes the next. They sum to 1 even without memory.",
            self.lag_weights,
            x=Axis("Lag (gaps back)", scale="whole"),
            y=Axis("Weight"),
            picture="estimates" if self.model.lags > 1 else "",
            badge="no better than Renewal" * (not claim),
        )
        yield Table(
            "lag_gains",
            "Each lag against Renewal",
            "What is lost if an unrelated gap takes this lag's place. Without memory, all are near 0.",
            lambda: self._gains.iloc[1:],
            x=Axis("Lag (gaps back)", scale="whole"),
            y=Axis("Log-likelihood per gap"),
            picture="estimates" if self.model.lags > 1 else "",
        )
        if self.model.lags > 1:
            yield Curve(
                "local_lag_weights",
                "Lag weights over time",
                "Each event resets them. As a wait drags on, lags that expect a long one take over.",
                self._first_local_weights,
                y=Axis("Weight", (-0.03, 1.03)),
                detail="jumps",
                legend={"later": "Later lags", **{k + 1: f"Lag {k + 1}" for k in range(LAGS_SHOWN)}},
                comparable=False,
            )

    @cached_property
    def _gains(self) -> pd.DataFrame:
        return gains_over_renewal(self._process(self.samples.mean(axis=(0, 1))), Gaps(self.events))

    def _forecast_draws(self, runs: int) -> int:
        return runs // 10


class SeasonalFit(MTDFit):
    gap_name = "Gap without the season"

    @property
    def period(self) -> float:
        return self.model.period

    def season(self, times: Any) -> pd.DataFrame:
        """The factor μ(t) by which the season stretches gaps, with its 95% band."""
        times = self.events.clock.to_times(times)
        phases, waits = phases_of(self.model._shape().season, times), np.zeros(len(times))
        return self.band(lambda each: 1 / each.adjust(phases, phases, waits)[1], pd.Index(times, name="time"))

    def describe_results(self, picks: Picks) -> Results:
        yield from super().describe_results(picks)
        yield Curve(
            "season",
            "Seasonal curve",
            "Above 1 the season stretches gaps; below 1 events come faster.",
            lambda phases: self.season(phases).rename_axis("phase"),
            x=cycle_axis(self.events, self.period),
            y=Axis("Factor on gaps", scale="log"),
            grid=np.linspace(0, self.period, 200),
            beside={"": np.ones_like},
        )

    def _gap_log_densities(self, gaps: Gaps) -> Iterable[Floats]:
        if self.model.season == "end":
            raise InputError("The seasonal form 'end' looks at the end of a gap to predict it. Use 'clock'.")
        return super()._gap_log_densities(gaps)


class ClusterFit(MTDFit):
    def endogenous_share(self) -> pd.Series:
        """The share of gaps that the process's own past drives, 1 − π₀: `mean`, `lower`, `upper`."""
        return band(1 - self.draws["pi0"].reshape(-1, 1), ["endogenous_share"]).iloc[0]

    def endogenous_probability(self) -> pd.Series:
        """Each gap's posterior probability of coming from the self-exciting part, by the gap's end."""
        gaps = Gaps(self.events)
        outside, processes = np.zeros(len(gaps.now)), list(self._processes(gaps=len(self.events)))
        for process in processes:
            if (pi0 := process.law.pi0) > 0:
                waits, speeds = process.waits(gaps)
                logs = (
                    np.log(pi0 * speeds) + process.outside_log_densities(waits) - process.log_densities(gaps)
                )
                outside += np.exp(np.minimum(logs, 0))
        # By the model's definition, a first gap comes from outside.
        chances = np.where(gaps.ended_gaps > 0, 1 - outside / len(processes), 0.0).clip(0, 1)[gaps.closed]
        found = pd.Series(chances, index=pd.Index(gaps.now[gaps.closed], name="time"), name="endogenous")
        return found.sort_index(kind="stable")

    def describe_results(self, picks: Picks) -> Results:
        share = self.endogenous_share()
        words = "{mean:.0%} ({lower:.0%} to {upper:.0%})".format(**share)
        sentence = f"Under this model, the endogenous share, 1 − pi0, is {words}."
        yield Finding(
            "endogenous_share", sentence, share.to_dict(), claim="excitation" * bool(share["lower"] > 0.05)
        )
        yield probabilities(
            "endogenous_probability",
            "Which events are self-driven",
            "Near 1, the gap before an event belongs to a burst; near 0, to outside causes.",
            self.endogenous_probability,
            badge=f"endogenous share {words}",
        )
        yield from super().describe_results(picks)
