"""The exact DDCP sampler: time to converge, growth with the window, and speed against NUTS.

    python -m benchmarks.ddcp_sampler [cases] [scaling] [nuts]

Everything after compilation is charged, warm-up included, in one thread. `nuts` needs NumPyro.
"""

import argparse
import json
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import eventscope as es
from eventscope.families.ddcp.model import DDCP
from eventscope.inference.chains import CHAINS
from eventscope.inference.run import WARMING_UP
from eventscope.numerics import ess_rhat

CASES = Path(__file__).parents[1] / "tests/cases"
SEEDS = range(5)
# NUTS sees the path as constant on each of this many cells, which hold about one event each.
CELLS = 200
NUTS_WARM_UP, NUTS_DRAWS = 500, 1000


def load_case(name: str) -> tuple[DDCP, es.EventData]:
    case = json.loads((CASES / name / "case.json").read_text())
    _, start, _, end = case["args"]
    return DDCP.from_settings(case["set"]), es.read_events(CASES / name / case["file"], start=start, end=end)


def cases() -> None:
    for name in ("ddcp-exp-ou", "ddcp-coal", "ddcp-exp-cauchy"):
        model, events = load_case(name)
        fits = [model.fit(events, seed=seed, threads=1) for seed in SEEDS]
        seconds = [fit.timing.cpu for fit in fits]
        print(
            f"{name}: ESS 400 in {np.median(seconds):.2f} CPU s (worst {max(seconds):.2f}), "
            f"{sum(fit.converged for fit in fits)} of {len(fits)} converged",
            flush=True,
        )


def scaling() -> None:
    truth = DDCP(priors={"level": 0, "sigma": 0.2, "rho": 0.05})
    model = load_case("ddcp-exp-ou")[0]
    for end in (200, 2_000, 20_000):
        events = truth.simulate(end, seed=1)
        steps = []
        for fit in model.iter_fit(events, seed=1, threads=1):
            if fit.progress.stage != WARMING_UP:
                steps.append((fit.samples.shape[1], fit.timing.cpu))
        per_draw = (steps[-1][1] - steps[0][1]) / (CHAINS * (steps[-1][0] - steps[0][0]))
        print(
            f"window {end:,}, {len(events):,} events: {per_draw * 1e3:.2f} ms a draw, "
            f"{fit.progress.stage} in {fit.timing.cpu:.1f} CPU s",
            flush=True,
        )


def nuts_chain(events: es.EventData, free_sigma: bool) -> Callable[[int], dict[str, np.ndarray]]:
    """One compiled chain on the non-centred, discretised model, with the OU's exact transitions."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as dist
    from numpyro.infer import MCMC, NUTS

    counts, edges = np.histogram(events.times, CELLS, (events.start, events.end))
    width = edges[1] - edges[0]

    def model() -> None:
        level = numpyro.sample("level", dist.Normal(0, 0.5))
        rho = numpyro.sample("rho", dist.Gamma(4, 50))
        sigma = numpyro.sample("sigma", dist.Gamma(8, 40)) if free_sigma else 0.2
        noise = numpyro.sample("noise", dist.Normal(0, 1).expand([CELLS]))
        keep = jnp.exp(-rho * width)
        kicks = noise.at[1:].multiply(jnp.sqrt(1 - keep**2)) / jnp.sqrt(2 * rho)
        _, latent = jax.lax.scan(lambda x, kick: (keep * x + kick,) * 2, 0.0, kicks)
        log_rate = level + sigma * latent
        numpyro.factor("events", jnp.sum(counts * log_rate - width * jnp.exp(log_rate)))

    @jax.jit
    def chain(key: jax.Array) -> dict[str, jax.Array]:
        mcmc = MCMC(NUTS(model), num_warmup=NUTS_WARM_UP, num_samples=NUTS_DRAWS, progress_bar=False)
        mcmc.run(key)
        return {name: draws for name, draws in mcmc.get_samples().items() if name != "noise"}

    chain(jax.random.key(0))["rho"].block_until_ready()
    return lambda seed: jax.device_get(chain(jax.random.key(seed)))


def nuts() -> None:
    # Idle XLA threads would spin, and be charged to NUTS.
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")
    fixed, events = load_case("ddcp-exp-ou")
    free = DDCP(priors=fixed.priors | {"sigma": "gamma(8,40)"})
    for label, model in (("ddcp-exp-ou", fixed), ("the same with sigma free", free)):
        chain = nuts_chain(events, model is free)
        # Summed over the seeds: the smallest ESS of any parameter, and the CPU seconds.
        ours, theirs = np.zeros(2), np.zeros(2)
        for seed in SEEDS:
            began = time.process_time()
            chains = [chain(CHAINS * seed + index) for index in range(CHAINS)]
            seconds = time.process_time() - began
            draws = {name: np.array([each[name] for each in chains], dtype=float) for name in chains[0]}
            ess = min(ess_rhat(each).ess for each in draws.values())
            theirs += ess, seconds

            began = time.process_time()
            fit = model.fit(events, seed=seed, ess=round(ess), threads=1)
            seconds = time.process_time() - began
            ours += fit.summary()["ess"].min(), seconds
        means = ", ".join(f"{n} {fit.draws[n].mean():.3f} / {each.mean():.3f}" for n, each in draws.items())
        speed, nuts_speed = ours[0] / ours[1], theirs[0] / theirs[1]
        print(
            f"{label}: {speed:.0f} ESS/s against {nuts_speed:.0f} for NUTS: {speed / nuts_speed:.1f}x "
            f"(means, exact / NUTS: {means})",
            flush=True,
        )


def main() -> None:
    parts = {part.__name__: part for part in (cases, scaling, nuts)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    chosen = parser.parse_args().parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    DDCP.compile()
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
