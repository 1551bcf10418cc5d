"""What a name in foreign code can stand for, and the record of the quantities that it has named."""

import ast
import re
import unicodedata
from collections import ChainMap
from collections.abc import Iterable
from dataclasses import dataclass, field

from popdash.models.foreign.dialects import Unsure
from popdash.models.language.expression import Node, names_in, symbol
from popdash.models.language.grammar import BUILT_IN, PREDEFINED


@dataclass(eq=False)
class Vector:
    """A vector, list, tuple, dictionary or struct. An item is None until it is set."""

    items: list["Value"] = field(default_factory=list)
    labels: list[str | None] = field(default_factory=list)
    spoiled: Unsure | None = None  # why its items can no longer be trusted

    @classmethod
    def of(cls, items: Iterable["Value"]) -> "Vector":
        listed = list(items)
        return cls(listed, [None] * len(listed))

    def append(self, label: str | None, item: "Value") -> None:
        self.labels.append(label)
        self.items.append(item)


@dataclass(frozen=True, eq=False)
class Function:
    signature: ast.arguments
    body: ast.expr
    scope: "Scope"

    @property
    def arguments(self) -> list[str]:
        return [argument.arg for argument in self.signature.args]


@dataclass(frozen=True)
class Span:
    """Times from `first` to `last`."""

    first: Node
    last: Node
    reaches_last: bool  # with a fixed step, the times may stop short of it


@dataclass(frozen=True)
class Missing:
    """An argument that the text never supplies. It may be one parameter, or hold several."""

    name: str


# A Node is a number or a formula. An Unsure is raised only if its name is ever used.
Value = Node | Vector | Function | Span | Missing | Unsure | str | None
Scope = ChainMap[str, Value]


def scalar(value: Value) -> Node:
    """A vector of one number serves as that number."""
    if isinstance(value, Vector) and len(value.items) == 1:
        return scalar(value.items[0])
    if isinstance(value, Node):
        return value
    raise Unsure("a calculation on a vector or a matrix, or on something else that is no number")


class Ledger:
    """Each named quantity gets a placeholder, as two functions may use one name for different things."""

    def __init__(self) -> None:
        self.wanted: dict[str, str] = {}  # the name that each placeholder should get
        self.definitions: dict[str, Node] = {}  # each after those it uses
        self.without_value: dict[str, Node] = {}
        self._provisional: set[str] = set()

    def new(self, name: str, provisional: bool = False) -> Node:
        """A provisional name, such as y1, gives way to the one in `prey = y(1)`."""
        placeholder = f"#{len(self.wanted)}"
        self.wanted[placeholder] = name
        if provisional:
            self._provisional.add(placeholder)
        return symbol(placeholder)

    def define(self, name: str, tree: Node, provisional: bool = False) -> Node:
        if tree.op != "name":
            defined = self.new(name, provisional)
            self.definitions[defined.value] = tree
            return defined
        if tree.value in self._provisional and not provisional:
            self._provisional.remove(tree.value)
            self.wanted[tree.value] = name
        return tree

    def name_argument(self, name: str, tree: Node) -> Node:
        """A number that is passed to the rates becomes a parameter."""
        if tree.op == "name" or not names_in([tree]):
            return self.define(name, tree)
        return tree

    def undefined(self, name: str) -> Node:
        if name not in self.without_value:
            self.without_value[name] = self.new(name)
        return self.without_value[name]

    def final_names(self, placeholders: Iterable[str]) -> dict[str, str]:
        """A legal name for each, and no two the same. Earlier ones get the first choice."""
        taken = {*BUILT_IN, *PREDEFINED, "π"}
        names = {}
        for placeholder in placeholders:
            name = re.sub(r"\W", "_", unicodedata.normalize("NFKC", self.wanted[placeholder]))
            if not name.isidentifier():
                name = f"p_{name}"
            while name in taken:
                name += "_"
            taken.add(name)
            names[placeholder] = name
        return names
