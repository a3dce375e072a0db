"""Print docs/api.md from the docstrings: ``python docs/api_page.py > docs/api.md``."""

import ast
import functools
import inspect
import re
import sys
import textwrap
import typing

import sapg_opt
from sapg_opt.results import tables as result_tables

INTRODUCTION = """\
# The Python reference

Every name below is reached as `sapg_opt.NAME`, but for the results and their tables, which the
functions return. `sapg_opt.__version__` is the version. A name ends in its unit, such as `_mw` or
`_t_h`. `python docs/api_page.py > docs/api.md` makes this page from the docstrings."""
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
INSIDE = ("project_with", "model_post_init")
WITH_ENTRIES = ("Parameters", "Attributes", "Returns", "Raises")


def sections(thing):
    """Return a numpydoc docstring's parts by title. The opening has an empty title."""
    opening, *rest = SECTION.split(inspect.getdoc(thing) or "")
    return dict(zip(["", *rest[::2]], [opening, *rest[1::2]], strict=True))


def entries(text):
    """Return the name, type and meaning of each entry of a part."""
    found = re.findall(r"^(\S.*)\n?((?:[ ]+.*\n?)*)", text, re.MULTILINE)
    return [(*head.partition(" : ")[::2], " ".join(body.split())) for head, body in found]


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in lines)


def described(thing):
    for title, text in sections(thing).items():
        if title in ("Parameters", "Attributes"):
            rows = [(f"`{name}`", kind, meaning) for name, kind, meaning in entries(text)]
            yield table((title[:-1], "Type", "Meaning"), rows)
        elif title in WITH_ENTRIES:
            for name, kind, meaning in entries(text):
                yield f"**{title}** `{kind or name}`. {meaning}".strip()
        elif title == "Examples":
            yield f"```pycon\n{text.strip()}\n```"
        else:
            yield text.strip()


def call(name, function):
    given = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in given.parameters.values() if p.name != "self"]
    text = f"{name}{inspect.Signature(bare)}"
    return "```text\n" + textwrap.fill(text, 96, subsequent_indent="    ") + "\n```"


def own_classes(kind):
    return [one for one in reversed(kind.__mro__) if one.__module__.startswith("sapg_opt")]


def is_property(kind, line):
    member = vars(kind).get(line.name) if isinstance(line, ast.FunctionDef) else None
    return isinstance(member, property | functools.cached_property)


def attributes(kind):
    """An attribute is listed if it has a docstring of its own."""
    for one in own_classes(kind):
        body = ast.parse(textwrap.dedent(inspect.getsource(one))).body[0].body
        for line, after in zip(body, [*body[1:], None], strict=True):
            if isinstance(line, ast.AnnAssign) and isinstance(after, ast.Expr):
                yield line.target.id, ast.unparse(line.annotation), after.value.value
            elif is_property(one, line) and ast.get_docstring(line):
                yield line.name, ast.unparse(line.returns), ast.get_docstring(line)


def methods(kind):
    found = {name: one for base in own_classes(kind) for name, one in vars(base).items()}
    for name, one in found.items():
        if inspect.isfunction(one) and one.__doc__ and name[0] != "_" and name not in INSIDE:
            yield name, one


def of_function(name, function, level="###"):
    yield from (f"{level} {name}", call(name, function), *described(function))


def of_class(kind):
    yield f"### {kind.__name__}"
    if "Parameters" in sections(kind):
        yield call(kind.__name__, kind)
    yield from described(kind)
    rows = {
        name: (f"`{name}`", f"`{annotation.strip(chr(39))}`", " ".join(text.split()))
        for name, annotation, text in attributes(kind)
        if name[0] != "_"
    }
    if rows:
        yield table(("Attribute", "Type", "Meaning"), rows.values())
    for name, method in methods(kind):
        yield from of_function(f"{kind.__name__}.{name}", method, "####")


def public(test):
    things = {name: getattr(sapg_opt, name) for name in sapg_opt.__all__}
    return {name: thing for name, thing in things.items() if test(thing)}


def page():
    functions, classes = public(inspect.isfunction), public(inspect.isclass).values()
    returned = [typing.get_type_hints(functions[n])["return"] for n in ("finance", "sensitivity")]
    returned.append(typing.get_type_hints(functions["study"])["return"])
    tables = [one for one in vars(result_tables).values() if inspect.isclass(one)]
    errors = [one for one in classes if issubclass(one, Exception)]
    kinds = {
        "Classes and results": [one for one in classes if one not in errors] + returned,
        "The tables of a year's result": [one for one in tables if issubclass(one, dict)][1:],
        "Errors": errors,
    }
    parts = [INTRODUCTION, "## Functions"]
    parts += [part for name, one in functions.items() for part in of_function(name, one)]
    for title, listed in kinds.items():
        parts += [f"## {title}", *(part for kind in listed for part in of_class(kind))]
    parts += ["## Pictures", *described(sapg_opt.plots)]
    for name in sapg_opt.plots.__all__:
        parts += of_function(f"plots.{name}", getattr(sapg_opt.plots, name))
    pieces = "\n\n".join(filter(None, parts)).split("```")
    return "```".join(piece.replace("``", "`") for piece in pieces) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
