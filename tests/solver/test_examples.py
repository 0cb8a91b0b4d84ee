"""Whatever a user calls or builds says what its arguments are, with an example that runs."""

import doctest
import inspect
import sys

import pytest

import solver

ANSWERS = {"BestRule", "Performance", "Plan", "Simulation", "Solution"}


@pytest.mark.parametrize(
    "name", [n for n in solver.__all__ if n not in ANSWERS and "Error" not in n]
)
def test_an_exported_name_is_documented(name):
    thing = getattr(solver, name)
    text = thing.__doc__ + (solver.Fleet.__doc__ if thing is solver.QueueSystem else "")
    assert [each for each in inspect.signature(thing).parameters if f" {each}: " not in text] == []
    names = dict(vars(sys.modules[thing.__module__]))
    example = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted
    assert not result.failed
