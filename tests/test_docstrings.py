"""The examples in the reference pages give what they say."""

import doctest
import importlib
import pkgutil

import pytest

import rmpp

MODULES = [importlib.import_module(m.name) for m in pkgutil.walk_packages(rmpp.__path__, "rmpp.")]
WITH_EXAMPLES = [m for m in MODULES if any(t.examples for t in doctest.DocTestFinder().find(m))]


@pytest.mark.parametrize("module", WITH_EXAMPLES, ids=lambda module: module.__name__)
def test_examples(module):
    assert doctest.testmod(module, extraglobs={"rmpp": rmpp}).failed == 0
