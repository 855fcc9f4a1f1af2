"""The promised names are those of interface.txt, which only ever gains lines."""

import dataclasses
import inspect
import re
import typing
from pathlib import Path
from types import FunctionType, MethodType

import pytest

import spillover
from spillover.cli.main import spillover as commands

# The packages read these attributes of one another's classes. The API page hides them, and none is promised.
API_PAGE = (Path(__file__).parents[1] / "docs/api.rst").read_text()
INTERNAL = set(re.search(r":exclude-members: (.*)", API_PAGE)[1].split(", "))


def described(name, thing):
    if inspect.isroutine(thing):
        yield f"{name}({', '.join(k for k in inspect.signature(thing).parameters if k != 'self')})"
    elif isinstance(thing, str):
        yield f"{name}:"
    elif inspect.isclass(thing):
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        own = set(fields).union(*(vars(base) for base in thing.__mro__ if base.__module__ != "builtins"))
        public = sorted(member for member in own - INTERNAL if not member.startswith("_"))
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


def parsed(lines):
    """Each line's subject, with its attributes, arguments or flags."""
    return [
        (subject, re.findall(r"[^\s,)]+", words))
        for subject, words in (re.split("[:(]", line) for line in lines)
    ]


PROMISED = parsed((Path(__file__).parent / "interface.txt").read_text().splitlines())


def test_names_arguments_and_flags_are_as_listed():
    def facts(lines):
        return {(subject, word) for subject, words in lines for word in ("", *words)}

    assert facts(parsed(interface())) == facts(PROMISED)


def test_arguments_keep_their_order():
    now = dict(parsed(interface()))
    for subject, words in PROMISED:
        assert [word for word in now[subject] if word in words] == words, subject


CALLS = [getattr(module, name) for module in (spillover, spillover.paper) for name in module.__all__]
CALLS = [call for call in CALLS if callable(call) and not inspect.isclass(call)]
METHODS = [getattr(spillover.Campaign, name) for name in vars(spillover.Campaign) if not name.startswith("_")]


@pytest.mark.parametrize("call", CALLS + METHODS, ids=lambda call: call.__name__)
def test_each_call_documents_itself(call):
    """The methods of `Campaign` have their errors and their example on the class."""
    text, signature = inspect.getdoc(call), inspect.signature(call)
    for name, argument in signature.parameters.items():
        assert name == "self" or (f"\n    {name}: " in text and argument.annotation is not typing.Any), name
    assert "Returns:" in text or signature.return_annotation is None
    text += inspect.getdoc(spillover.Campaign) * (call in METHODS)
    assert ">>>" in text and ("Raises:" in text or not signature.parameters)


def test_the_version_is_the_commands(run):
    assert run("--version")[1].split()[-1] == spillover.__version__


def test_every_public_name_exists():
    assert all(getattr(spillover, name).__doc__ for name in spillover.__all__)
