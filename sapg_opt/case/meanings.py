"""What each key means: the docstring under its attribute.

Pydantic can collect these too, but does so at import, which slows the start of every command.
"""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise


def meanings(table: type) -> dict[str, str]:
    """Return them by attribute, with those of the table's parents."""
    return {
        attribute: text
        for kind in reversed(table.__mro__)
        if kind.__module__.startswith("sapg_opt.")
        for attribute, text in _in_module(kind.__module__)[kind.__name__].items()
    }


@cache
def _in_module(name: str) -> dict[str, dict[str, str]]:
    tree = ast.parse(inspect.getsource(sys.modules[name]))
    return {node.name: _in_class(node) for node in tree.body if isinstance(node, ast.ClassDef)}


def _in_class(node: ast.ClassDef) -> dict[str, str]:
    found = {}
    for pair in pairwise(node.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = inspect.cleandoc(text)
    return found
