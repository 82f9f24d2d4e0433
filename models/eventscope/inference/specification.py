"""What a model is told: its settings and priors, to and from one flat mapping."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import param

from eventscope.data import EventData
from eventscope.errors import InputError, quoted
from eventscope.inference.parameters import DataScale, Parameter
from eventscope.inference.priors import Prior
from eventscope.inference.settings import Column, convert, split_names


class Specification(param.Parameterized):
    """Settings are declared once, as param parameters; widgets, `--set`, help and saved fits derive
    from them. A setting with a precedence of 1 or more is rarely needed, and is folded away.
    """

    key: ClassVar[str]
    title: ClassVar[str]

    priors = param.Dict(default={}, doc="Priors by parameter name. Those left out scale with the data.")

    def __init__(self, *, priors: Mapping[str, Any] | None = None, **settings: Any) -> None:
        declared = self.declared_settings()
        for name in settings.keys() - declared.keys():
            known = f"Its settings are {', '.join(declared)}" if declared else "It has only priors"
            raise InputError(f"{self.title} has no setting {quoted(name)}. {known}; priors are prior.NAME.")
        values = {name: convert(declared[name], value) for name, value in settings.items()}
        super().__init__(priors=dict(priors or {}), **values)
        self.resolved_priors()

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in self.active_settings()} | {"priors": self.priors}
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in values.items())})"

    def parameters(self) -> list[Parameter]:
        """The unknowns under the current settings."""
        raise NotImplementedError

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """Those that its `covariates` setting names, if it has one."""
        return split_names(getattr(self, "covariates", ""))

    @property
    def mark_name(self) -> str:
        """The column that its `mark` setting names, if it has one."""
        return getattr(self, "mark", "") if isinstance(self.declared_settings().get("mark"), Column) else ""

    def active_settings(self) -> list[str]:
        """The settings that have an effect, given the others."""
        return list(self.declared_settings())

    @classmethod
    def declared_settings(cls) -> dict[str, param.Parameter]:
        return {name: cls.param[name] for name in cls.param if name not in ("name", "priors")}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """The inverse of `settings`. Values may be text, and `NAME` may stand for `prior.NAME`."""
        declared = cls.declared_settings()
        plain = {key: value for key, value in settings.items() if key in declared}
        names = [parameter.name for parameter in cls(**plain).parameters()]
        unknowns = list(dict.fromkeys([*names, *(name.partition("[")[0] for name in names)]))
        others = {key: value for key, value in settings.items() if key not in declared}
        for key in others:
            if not key.startswith("prior.") and key not in unknowns:
                choices = ", ".join([*declared, *(f"prior.{name}" for name in unknowns)])
                raise InputError(f"{cls.title} has no setting {quoted(key)}. Choose from {choices}.")
        return cls(priors={key.removeprefix("prior."): value for key, value in others.items()}, **plain)

    def _changed(self, **settings: Any) -> Self:
        return self.from_settings(self.settings() | settings)

    def describe(self) -> str:
        """Its name with the settings that matter most, and any rare one that was changed."""
        declared = self.declared_settings()
        values = {
            name: getattr(self, name)
            for name in self.active_settings()
            if not declared[name].precedence or getattr(self, name) != declared[name].default
        }
        settings = ", ".join(
            f"{name.replace('_', ' ')} {v:{'g' if isinstance(v, float) else ''}}"
            for name, v in values.items()
            if v
        )
        return f"{self.title} ({settings})" if settings else self.title

    def settings(self) -> dict[str, Any]:
        """Every setting, and each prior that was given under `prior.NAME`."""
        plain = {name: getattr(self, name) for name in self.declared_settings()}
        return plain | {f"prior.{name}": prior for name, prior in self.priors.items()}

    def resolved_priors(self, events: EventData | None = None) -> dict[str, Prior]:
        """Each parameter's prior: the one given, else the default for these events."""
        parameters = {parameter.name: parameter for parameter in self.parameters()}
        # The prior of `coef` stands for that of every `coef[NAME]` without one of its own.
        texts = {x: self.priors.get(x, self.priors.get(x.partition("[")[0])) for x in parameters}
        for name in self.priors.keys() - parameters.keys() - {x.partition("[")[0] for x in parameters}:
            raise InputError(
                f"With these settings {self.title} has no parameter {quoted(name)}. "
                + (f"Set priors for {', '.join(parameters)}." if parameters else "It takes no priors.")
            )
        scales = any(callable(each.default) for each in parameters.values())
        scale = DataScale.of(events) if events is not None and scales else DataScale()
        given = {name: parameters[name].parse(text) for name, text in texts.items() if text is not None}
        return {x: given[x] if x in given else each.default_prior(scale) for x, each in parameters.items()}

    def element_names(self) -> list[str]:
        """Each reported element, such as `w[2]`, in the order of the draws."""
        return [name for parameter in self.parameters() for name in parameter.names]

    def element_priors(self) -> dict[str, Any]:
        """The marginal prior of each of the `element_names`."""
        priors = self.resolved_priors()
        return {
            name: priors[parameter.name].marginal(index, len(parameter.names))
            for parameter in self.parameters()
            for index, name in enumerate(parameter.names)
        }

    def comparable(self, other: "Specification") -> set[str]:
        """The reported names that mean the same in both models."""
        choices = [name for name in self.active_settings() if isinstance(getattr(self, name), str)]
        if self.key != other.key or any(getattr(self, name) != getattr(other, name) for name in choices):
            return set()
        return set(self.element_names()) & set(other.element_names())

    def frozen(self, priors: Mapping[str, Prior] | None = None) -> Self:
        """A copy that cannot be changed, for a fit to keep. By default its priors are this model's."""
        priors = priors or self.resolved_priors()
        plain = {name: getattr(self, name) for name in self.declared_settings()}
        given = {name: prior for name, prior in self.priors.items() if name in self.resolved_priors()}
        model = type(self)(priors=given | {name: str(prior) for name, prior in priors.items()}, **plain)
        for name in model.param:
            model.param[name].constant = True
        return model
