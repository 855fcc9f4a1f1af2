"""The promised names are those of interface.txt. A line there may gain words, and must never lose one."""

import dataclasses
import inspect
from pathlib import Path
from types import FunctionType, MethodType

import spillover
from spillover.cli.main import spillover as commands


def described(name, thing):
    if inspect.isroutine(thing):
        yield f"{name}({', '.join(k for k in inspect.signature(thing).parameters if k != 'self')})"
    elif inspect.isclass(thing):
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        own = set(fields).union(*(vars(base) for base in thing.__mro__ if base.__module__ != "builtins"))
        public = sorted(member for member in own if not member.startswith("_"))
        methods = [
            member for member in public if isinstance(getattr(thing, member, None), FunctionType | MethodType)
        ]
        yield f"{name}: {' '.join(member for member in public if member not in methods)}".strip()
        for method in methods:
            yield from described(f"{name}.{method}", getattr(thing, method))


def flags(words, command):
    yield " ".join([f"{words}:", *sorted(flag for parameter in command.params for flag in parameter.opts)])
    for name in command.list_commands(None) if hasattr(command, "list_commands") else ():
        yield from flags(f"{words} {name}", command.get_command(None, name))


def interface():
    for prefix, module in (("", spillover), ("paper.", spillover.paper)):
        for name in module.__all__:
            yield from described(prefix + name, getattr(module, name))
    yield from flags("spillover", commands)


def test_names_arguments_and_flags_are_as_listed():
    assert list(interface()) == (Path(__file__).parent / "interface.txt").read_text().splitlines()
