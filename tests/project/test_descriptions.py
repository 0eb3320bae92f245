"""A schema's fields have the descriptions that a parser finds under them."""

import ast
import inspect
import itertools
from importlib import import_module

from infimum.model.documented import Documented
from tests.project.test_layers import FILES


def documented_fields():
    for module, path in FILES.items():
        for node in ast.parse(path.read_text()).body:
            for field, after in itertools.pairwise(node.body if type(node) is ast.ClassDef else ()):
                is_text = type(after) is ast.Expr and type(after.value) is ast.Constant
                if type(field) is ast.AnnAssign and is_text:
                    owner = getattr(import_module(module), node.name)
                    yield owner, field.target.id, inspect.cleandoc(after.value.value)


def test_every_docstring_under_a_field_is_its_description():
    fields = [each for each in documented_fields() if issubclass(each[0], Documented)]
    assert len(fields) > 200
    assert not [each for each in fields if each[0].model_fields[each[1]].description != each[2]]
