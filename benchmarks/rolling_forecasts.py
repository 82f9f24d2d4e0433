"""How forecasts did on real events: each model is refitted at ten earlier times, and forecasts the next 4%.

python -m benchmarks.rolling_forecasts [FILE]...

The files join the bundled coal, Ridgecrest and grasshopper samples.
"""

import sys
from collections import deque
from pathlib import Path

import eventscope as es
from eventscope.checks.backtest import PastForecast, iter_past_forecasts
from eventscope.checks.holdout import quick_fits

ORIGINS, HORIZON = 10, 0.04


def past_of(model: es.Model, events: es.EventData) -> tuple[PastForecast, ...]:
    fit = deque(quick_fits(model, events, 1), maxlen=1)[0]
    horizon = HORIZON * (events.end - events.start)
    return deque(iter_past_forecasts(fit, horizon, origins=ORIGINS), maxlen=1)[0]


def main() -> None:
    named = {name: es.sample(name) for name in ("coal", "ridgecrest", "grasshopper")}
    named |= {Path(path).stem: es.read_events(path) for path in sys.argv[1:]}
    print("| Events | Advised model | Passes | In its 90% interval | Poisson's | Score against Poisson's |")
    for name, events in named.items():
        result = es.compare(events, seed=1)
        row, model = result.ranking.iloc[result.advised], result.models[result.advised] or es.Poisson()
        events = events.jitter() if result.is_jittered else events
        own, plain = past_of(model, events), past_of(es.Poisson(), events)
        held = (f"{sum(each.is_covered for each in past)} of {len(past)}" for past in (own, plain))
        ratio = sum(each.error for each in own) / sum(each.error for each in plain)
        passes = "tied" if row["fits"] and row["tied"] else "worse" if row["fits"] else "none"
        print(f"| {name} | {row['name']} | {passes} | {' | '.join(held)} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
