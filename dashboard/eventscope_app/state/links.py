"""Explore's state as the query of a URL, so that a reload or a shared link restores it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import parse_qs, urlencode

from eventscope import InputError
from eventscope.data import ROLES
from eventscope.errors import quoted
from eventscope.families import MODELS
from eventscope.inference.fit import DEFAULT_ESS
from eventscope.inference.model import ESS_RANGE, MAX_SEED
from eventscope.inference.settings import convert, whole_number
from eventscope.samples import catalogue
from eventscope_app.state.datasets import DataChoice
from eventscope_app.state.observation import Observation, read_spans, write_spans

Query = Mapping[str, list[str]]
DEFAULT_SEED = 1
# Names a tab's kept work, for the browser that did it.
WORK_KEY = "work"
NOT_SETUP_KEYS = {WORK_KEY, "page", "tab", "theme", "large", "by", "every"}


@dataclass(frozen=True)
class Setup:
    """Everything that the sidebar sets."""

    choice: DataChoice
    model: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    priors: Mapping[str, str] = field(default_factory=dict)
    ess: int = DEFAULT_ESS
    seed: int = DEFAULT_SEED

    @classmethod
    def of_sample(cls, name: str | None = None) -> "Setup":
        name = name or next(iter(catalogue()))
        entry = catalogue()[name]
        return cls(DataChoice.of_sample(name), entry.model, entry.settings, entry.priors)


def last(query: Query, name: str, default: str = "") -> str:
    return (query.get(name) or [default])[-1]


def is_same_link(query: Query, link: Mapping[str, Any]) -> bool:
    """Whether both set the same events and model."""
    written = parse_qs(urlencode(link, doseq=True), keep_blank_values=True)
    return all(query.get(name) == written.get(name) for name in {*query, *written} - NOT_SETUP_KEYS)


def read_setup(query: Query) -> Setup:
    """A link can name only a bundled sample, and never a file."""
    name, key = last(query, "sample"), last(query, "model").lower()
    if name and name not in catalogue():
        raise InputError(f"The link names the sample {quoted(name)}, which does not exist. Choose one below.")
    presets = {x.lower(): (each.key, y) for each in MODELS.values() for x, y in each.presets.items()}
    key, preset = presets.get(key, (key, {}))
    if key and key not in MODELS:
        raise InputError(f"The link names the model {quoted(key)}, which does not exist. Choose one below.")
    setup = Setup.of_sample(name)
    if key:
        setup = Setup(setup.choice, key, preset)
    declared = MODELS[setup.model].declared_settings()
    settings = {x: convert(declared[x], last(query, f"set.{x}")) for x in declared if f"set.{x}" in query}
    priors = {
        x.removeprefix("prior."): last(query, x) for x in query if x.startswith("prior.") and last(query, x)
    }
    choice = replace(
        setup.choice,
        start=last(query, "start") or None,
        end=last(query, "end") or None,
        where=last(query, "where"),
        jitter=last(query, "jitter") == "1" or (setup.choice.jitter and not key),
        observation=_read_observation(query),
        scored_from=last(query, "scored_from"),
    )
    if any(x in query for x in ("pool", *ROLES)):
        keep = {
            role: labels[0] if len(labels) == 1 else labels for role in ROLES if (labels := query.get(role))
        }
        choice = replace(choice, keep=keep, pool=tuple(x for x in query.get("pool", ()) if x in ROLES))
    ess = _whole(query, "ess", DEFAULT_ESS, *ESS_RANGE)
    seed = _whole(query, "seed", DEFAULT_SEED, 0, MAX_SEED)
    return Setup(choice, setup.model, {**setup.settings, **settings}, {**setup.priors, **priors}, ess, seed)


def _read_observation(query: Query) -> Observation:
    """The keys are named after the command line's flags."""
    return Observation(
        excluded=read_spans(",".join(query.get("exclude", ()))),
        hours=last(query, "hours"),
        cues=last(query, "align"),
        before=last(query, "before"),
        after=last(query, "after"),
        excluded_in_trials=read_spans(",".join(query.get("exclude_in_trials", ()))),
    )


def _write_observation(observation: Observation) -> dict[str, Any]:
    query: dict[str, Any] = {"exclude": write_spans(observation.excluded, ","), "hours": observation.hours}
    if observation.cues:
        query |= {"align": observation.cues, "before": observation.before, "after": observation.after}
        query["exclude_in_trials"] = write_spans(observation.excluded_in_trials, ",")
    return {name: value for name, value in query.items() if value}


def _whole(query: Query, name: str, default: int, low: int, high: int) -> int:
    text = last(query, name, str(default))
    return whole_number(name, int(text) if text.isdecimal() and len(text) < 20 else text, low, high)


def write_setup(setup: Setup) -> dict[str, Any]:
    """Nothing of a user's own file goes into the link, and nor do settings that would not suit a sample."""
    choice = setup.choice
    if not (choice.is_public and isinstance(choice.source, str)):
        return {}
    query: dict[str, Any] = {"sample": choice.source, "model": setup.model}
    query |= {f"set.{name}": "none" if value is None else value for name, value in setup.settings.items()}
    query |= {f"prior.{name}": text for name, text in setup.priors.items()}
    usual = DataChoice.of_sample(choice.source)
    if (choice.keep, choice.pool) != (usual.keep, usual.pool):
        query |= {**choice.keep, "pool": list(choice.pool) or "none"}
    query |= _write_observation(choice.observation)
    rare = {"start": choice.start, "end": choice.end, "where": choice.where or None}
    rare["scored_from"] = choice.scored_from or None
    rare["jitter"] = 1 if choice.jitter else None
    rare |= {
        "ess": None if setup.ess == DEFAULT_ESS else setup.ess,
        "seed": None if setup.seed == DEFAULT_SEED else setup.seed,
    }
    return query | {name: str(value) for name, value in rare.items() if value is not None}
