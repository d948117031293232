"""Read a notebook's parameters cell without running it, and check values against it."""

import ast
import difflib
import re
import types
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal, Union, get_args, get_origin

from cohortlab.errors import InputError
from cohortlab.lesson import choices
from cohortlab.readers.files import split_sheet

from .papers import Paper

_TYPES = {"bool": bool, "int": int, "float": float, "str": str, "list": list, "dict": dict}


@dataclass(frozen=True)
class Parameter:
    """An entry of the cell tagged ``parameters``, with the comment above or beside it."""

    name: str
    annotation: str
    default: str
    help: str

    def convert(self, value: Any) -> Any:
        """`value`, as typed in a command or a file, in the declared type."""
        from pydantic import ConfigDict, TypeAdapter, ValidationError

        kind = _resolve(ast.parse(self.annotation, mode="eval").body)
        options = get_args(kind) if get_origin(kind) in (Union, types.UnionType) else (kind,)
        if isinstance(value, str):
            if type(None) in options and value.lower() in ("none", "null", "~", ""):
                return None
            if any((get_origin(option) or option) is list for option in options):
                items = re.split(
                    r"[,\s]+" if "str" not in self.annotation else ",", value.strip("[]() ")
                )
                value = [item.strip(" '\"") for item in items if item.strip()]
            elif any((get_origin(option) or option) is dict for option in options):
                value = _load_yaml(value, f"The value of {self.name}")
            elif get_origin(options[0]) is Literal:
                value = {str(choice): choice for choice in get_args(options[0])}.get(value, value)
        try:
            value = TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False)).validate_python(value)
        except ValidationError as error:
            why = error.errors()[0]["msg"]
            raise InputError(
                f"{self.name} must be {self.annotation}; got {value!r}. {why}."
            ) from None
        if self.name.endswith("_file") and isinstance(value, str):
            path, sheet = split_sheet(value)
            if not path.is_file():
                raise InputError(f"{self.name}: there is no file {path.absolute()}.")
            # The notebook runs in another folder.
            return f"{path.resolve()}#{sheet}" if sheet else str(path.resolve())
        return value


def declared(paper: Paper) -> dict[str, Parameter]:
    """A paper's parameters. One without an annotation has the type of its default."""
    source = next((c["source"] for c in paper.cells if "parameters" in c["tags"]), "")
    try:
        body = ast.parse(source).body
    except SyntaxError as error:
        raise InputError(
            f"{paper.name}: line {error.lineno} of the parameters cell is not valid Python."
        ) from None
    lines, found = source.splitlines(), {}
    for node in body:
        match node:
            case ast.AnnAssign(
                target=ast.Name(id=name), annotation=note, value=ast.expr() as value
            ):
                annotation = _spelled_out(note)
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                annotation = _type_of(value)
            case _:
                continue
        above = list(takewhile(lambda line: line.startswith("#"), lines[: node.lineno - 1][::-1]))
        beside = lines[(node.end_lineno or 0) - 1].encode()[node.end_col_offset :].decode()
        text = " ".join(line.strip(" #") for line in [*above[::-1], beside]).strip()
        found[name] = Parameter(name, annotation, ast.unparse(value), text)
    return found


def assign(papers: Sequence[Paper], given: Mapping[str, Any]) -> dict[Paper, dict[str, Any]]:
    """Give each paper the values for the parameters that it has. Every name must belong to one."""
    known = {paper: declared(paper) for paper in papers} if given else {}
    names = {name for parameters in known.values() for name in parameters}
    for name in given.keys() - names:
        where = papers[0].name if len(papers) == 1 else "these papers"
        near = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0)
        hint = f" The nearest is {near[0]}; `cohortlab list PAPER` shows all." if near else ""
        raise InputError(f"{name!r} is no parameter of {where}.{hint}")
    return {
        paper: {n: known[paper][n].convert(v) for n, v in given.items() if n in known[paper]}
        for paper in papers
    }


def read_file(path: Path) -> dict[str, Any]:
    """Names and values from a YAML or JSON file. A relative file name is taken from its folder."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    values = _load_yaml(content, str(path)) or {}
    if not isinstance(values, dict):
        raise InputError(f"{path} must hold lines of the form `name: value`.")
    for name, value in values.items():
        if (
            name.endswith("_file")
            and isinstance(value, str)
            and split_sheet(path.parent / value)[0].is_file()
        ):
            values[name] = str(path.parent / value)
    return values


def _load_yaml(content: str | bytes, what: str) -> Any:
    import yaml

    try:
        node = yaml.compose(content, Loader=yaml.BaseLoader)
        keys = (
            [str(key.value) for key, _ in node.value] if isinstance(node, yaml.MappingNode) else []
        )
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise InputError(f"{what} sets {twice[0]} twice.")
        # This loader leaves every value as text, so 01 and NO reach their declared types intact.
        return yaml.load(content, Loader=yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise InputError(f"{what} is not YAML or JSON in UTF-8: {error}") from None


def _spelled_out(annotation: ast.expr) -> str:
    """An annotation as users read it, where the notebook has a form that papermill can parse."""
    match annotation:
        case ast.Subscript(value=ast.Name(id="Optional"), slice=inner):
            return f"{_spelled_out(inner)} | None"
        case ast.Name(id=name) if words := get_args(getattr(choices, name, None)):
            return f"Literal{list(words)}"
    return ast.unparse(annotation)


def _type_of(default: ast.expr) -> str:
    try:
        value = ast.literal_eval(default)
    except ValueError:
        return "Any"
    if isinstance(value, list) and len({type(item) for item in value}) == 1:
        return f"list[{type(value[0]).__name__}]"
    return "str | None" if value is None else type(value).__name__


def _resolve(node: ast.expr) -> Any:
    """The type that an annotation spells, without evaluating it as code."""
    match node:
        case ast.Constant(value=None):
            return type(None)
        case ast.Name(id=name) if name in _TYPES:
            return _TYPES[name]
        case ast.BinOp(left=left, op=ast.BitOr(), right=right):
            return _resolve(left) | _resolve(right)
        case ast.Subscript(value=ast.Name(id="Optional"), slice=inner):
            return _resolve(inner) | None
        case ast.Subscript(value=ast.Name(id="Literal"), slice=words):
            return Literal.__getitem__(ast.literal_eval(words))
        case ast.Subscript(value=ast.Name(id="list" | "dict" as name), slice=inner):
            parts = inner.elts if isinstance(inner, ast.Tuple) else [inner]
            return types.GenericAlias(_TYPES[name], tuple(map(_resolve, parts)))
    raise InputError(
        f"A parameter of type {ast.unparse(node)} cannot be set from outside. Declare it with "
        "bool, int, float, str, Literal, list, dict and None."
    )
