"""`help()` answers for every public call, and its signature has real types."""

import importlib
import inspect
import re

import pytest
from release_record import PUBLIC_MODULES

from orbitf._released import plumbing_of


def public_calls():
    """Each function, constructor and method once, with the docstring that `help()` shows."""
    calls = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value):
                calls[value] = name, inspect.getdoc(value)
            elif inspect.isclass(value):
                calls |= {call: about for call, about in _members(value) if call not in calls}
    return {name: (call, doc or "") for call, (name, doc) in calls.items()}


def _members(cls):
    if inspect.isfunction(cls.__init__) and cls.__init__.__module__.startswith("orbitf"):
        yield cls.__init__, (cls.__name__, inspect.getdoc(cls))
    for key, member in inspect.getmembers(cls):
        call = member.fget if isinstance(member, property) else getattr(member, "__func__", member)
        ours = inspect.isfunction(call) and call.__module__.startswith("orbitf")
        if ours and (key[0] != "_" or key == "__call__") and key not in plumbing_of(cls):
            yield call, (f"{cls.__name__}.{key}", inspect.getdoc(member))


CALLS = public_calls()
_SECTION = re.compile(
    r"^(?:Other )?(?:Parameters|Attributes)\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", re.M | re.S
)


def parameters_of(call):
    parameters = inspect.signature(call).parameters.values()
    return [p for p in parameters if p.name not in ("self", "cls") and p.name[0] != "_"]


def documented_names(doc):
    """The names that head the entries of the sections on parameters and attributes."""
    sections = _SECTION.findall(doc)
    heads = re.findall(r"^([\w*\\, ]+?)(?: :.*)?$", "\n".join(sections), re.MULTILINE)
    return {name for head in heads if head[0] != " " for name in re.findall(r"\w+", head)}


def test_the_sections_are_read_as_numpy_writes_them():
    doc = "Do.\n\nParameters\n----------\na, b : int\n    c\n**d\n    e.\n\nReturns\n-------\nf"
    assert documented_names(doc) == {"a", "b", "d"}
    assert {"Orbit.propagate", "EarthModel", "taylor_fourier", "ground_track"} <= CALLS.keys()


def test_every_call_documents_its_parameters():
    missing = {
        name: [p.name for p in parameters_of(call) if p.name not in documented_names(doc)]
        or ([] if doc else ["any docstring"])
        for name, (call, doc) in CALLS.items()
    }
    assert {name: lack for name, lack in missing.items() if lack} == {}


def test_every_call_with_parameters_documents_its_result():
    silent = [
        name
        for name, (call, doc) in CALLS.items()
        if parameters_of(call)
        and call.__annotations__.get("return") not in (None, "None", "NoReturn")
        and not re.search(r"^(Returns|Yields)\n-+$", doc, re.MULTILINE)
    ]
    assert silent == []


@pytest.mark.parametrize("vague", ["Any", "object"])
def test_no_parameter_is_typed_as_anything(vague):
    loose = [
        f"{name}({p.name})"
        for name, (call, _) in CALLS.items()
        for p in parameters_of(call)
        if p.kind is not p.VAR_KEYWORD
        and (p.annotation is p.empty or vague in str(p.annotation).split(" | "))
    ]
    assert loose == []
