"""The grammar of JAGS and BUGS."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import lark

from upc_widgets._errors import quoted, suggestion
from upc_widgets.adapters.programs import _syntax as syntax
from upc_widgets.adapters.programs._source import Source, parsed
from upc_widgets.adapters.programs._syntax import Apply, Node, Statement
from upc_widgets.adapters.programs._tree import Builder

_GRAMMAR = r"""
start: [title] [declarations] [data] model
title: "model" NAME ";" | "model" ";"
declarations: "var" declared ("," declared)* ";"?
declared: NAME ["[" arguments "]"]
data: "data" block
model: "model" NAME? block | block

block: "{" (statement | ";")* "}"
?statement: "for" "(" NAME "in" expression ")" block -> for_
    | variable "~" NAME ["(" arguments ")"] [limits] -> tilde
    | variable ARROW expression -> assign
    | NAME "(" variable ")" ARROW expression -> linked
limits: LIMITS [expression] "," [expression] ")"

?expression: and | expression OR and -> binary
?and: negation | and AND negation -> binary
?negation: comparison | NOT negation -> unary
?comparison: sum | sum COMPARISON sum -> binary
?sum: product | sum sign product -> binary
!sign: "+" | "-"
?product: special | product TIMES special -> binary
?special: sequence | special SPECIAL sequence -> binary
?sequence: prefix | prefix COLON prefix -> binary
?prefix: power | sign prefix -> unary
?power: atom | atom POWER prefix -> binary
?atom: NUMBER -> number | variable | NAME "(" arguments ")" -> call | "(" expression ")"
?variable: NAME -> name | NAME "[" index ("," index)* "]" -> part
index: [expression]
arguments: (expression ("," expression)*)?

ARROW.2: /<-|=(?!=)/
LIMITS.2: /[TIC]\s*\(/
OR: /\|\|?/
AND: /&&?/
NOT: "!"
COMPARISON: /[<>=!]=|[<>]/
TIMES: /\*(?!\*)|\//
SPECIAL: /%[^%\s]*%/
COLON: ":"
POWER: /\^|\*\*/
NAME: /[A-Za-z][A-Za-z0-9_.]*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
COMMENT.4: /#[^\n]*|\/\*(.|\n)*?\*\//
%ignore COMMENT
%ignore /\s+/
"""

_INVERSE_LINKS = {"log": "exp", "logit": "ilogit", "probit": "phi", "cloglog": "icloglog"}


@dataclass(frozen=True, eq=False)
class Program(Node):
    declared: tuple[syntax.Declare, ...]
    data: syntax.Block | None
    model: syntax.Block


@lark.v_args(meta=True)
class _Builder(Builder):
    def start(self, _: Any, items: list[Any]) -> Program:
        return Program(items[1] or (), items[2], items[3])

    def declarations(self, _: Any, items: list[Statement]) -> tuple[Statement, ...]:
        return tuple(items)

    def declared(self, meta: Any, items: list[Any]) -> Statement:
        return syntax.Declare(str(items[0]), syntax.Type("real", items[1] or ()), place=self.place(meta))

    def data(self, _: Any, items: list[Any]) -> Any:
        return items[-1]

    model = sign = data

    def block(self, meta: Any, items: list[Statement]) -> Statement:
        return syntax.Block(tuple(items), place=self.place(meta))

    def for_(self, meta: Any, items: list[Any]) -> Statement:
        return syntax.For(str(items[0]), items[1], items[2], place=self.place(meta))

    def tilde(self, meta: Any, items: list[Any]) -> Statement:
        left, name, arguments, limits = items
        letter, ends = limits or ("T", None)
        return syntax.Tilde(
            left, Apply(str(name), arguments or ()), ends, letter == "T", place=self.place(meta)
        )

    def limits(self, _: Any, items: list[Any]) -> tuple[str, syntax.Range]:
        return items[0][0], syntax.Range(*items[1:])

    def assign(self, meta: Any, items: list[Any]) -> Statement:
        return syntax.Assign(items[0], items[2], place=self.place(meta))

    def linked(self, meta: Any, items: list[Any]) -> Statement:
        link, target, _, value = items
        if link not in _INVERSE_LINKS:
            raise self.error(meta, f"{quoted(str(link))} is not a link. {suggestion(link, _INVERSE_LINKS)}")
        return syntax.Assign(target, Apply(_INVERSE_LINKS[link], (value,)), place=self.place(meta))

    def part(self, _: Any, items: list[Any]) -> Node:
        return syntax.Index(syntax.Name(str(items[0])), tuple(items[1:]))

    def index(self, _: Any, items: list[Any]) -> Node:
        found: Node = items[0] or syntax.Range()
        return syntax.Range(*found.arguments) if isinstance(found, Apply) and found.name == ":" else found


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", propagate_positions=True)


def parse(source: Source) -> Program:
    program: Program = parsed(source, source.text, _parser(), lambda: _Builder(source))
    return program
