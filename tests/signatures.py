"""The public interface as data. ``python -m tests.signatures`` prints it, to record a release."""

import argparse
import inspect
import json
from enum import Enum

import neo_opt
import neo_solvers
from neo_opt.cli.program import parser


def interface():
    """For each public name, its parameters as text; for an attribute or a flag, None."""
    return dict(sorted([*_module(neo_opt), *_module(neo_solvers), *_flags(parser(), "neo-opt")]))


def _module(module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(value):
            yield from _module(value)
        elif inspect.isclass(value) and value.__module__.startswith("neo_"):
            yield from _class(value, path)
        else:
            yield path, _parameters(value) if inspect.isfunction(value) else None


def _class(cls, path):
    is_built = not issubclass(cls, Enum | BaseException)
    yield path, _parameters(cls) if is_built else None
    ours = [base for base in cls.__mro__ if base.__module__.startswith("neo_")]
    for name in {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}:
        if not name.startswith("_"):
            member = getattr(cls, name, None)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            yield f"{path}.{name}", _parameters(member) if is_method else None


def _parameters(function):
    """As in a ``def``, with no annotations: a bare * stands before those that need their name."""
    texts = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(x[0] == "*" for x in texts):
            texts.append("*")
        text = str(parameter.replace(annotation=parameter.empty))
        is_plain = isinstance(parameter.default, int | float | str | tuple | None)
        texts.append(text if is_plain or "=" not in text else f"{parameter.name}=...")
    return texts


def _flags(command, path):
    for action in command._actions:
        yield from ((f"{path} {flag}", None) for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for name, subcommand in action.choices.items():
                yield from _flags(subcommand, f"{path} {name}")


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
