"""Stan's grammar, in its old and its new spellings."""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import lark

from upc_widgets.adapters.programs import _syntax as syntax
from upc_widgets.adapters.programs._source import Source, parsed
from upc_widgets.adapters.programs._syntax import Apply, Name, Node, Statement
from upc_widgets.adapters.programs._tree import Builder

_GRAMMAR = r"""
start: functions? section*
functions: "functions" "{" function* "}"
section: title "{" statement* "}"
!title: "data" | "transformed" "data" | "parameters" | "transformed" "parameters" | "model"
      | "generated" "quantities"

function: unsized NAME "(" parameters ")" (block | ";")
parameters: (parameter ("," parameter)*)?
parameter: "data"? unsized NAME
unsized: (TYPE | VOID) [rank] | "array" rank (TYPE | unsized_tuple) -> unsized_array
?unsized_tuple: "tuple" "(" unsized ("," unsized)* ")" -> tuple_type
%extend unsized: unsized_tuple [rank]
!rank: "[" ","* "]"

?statement: block
    | type declared ("," declared)* ";" -> declarations
    | expression "=" expression ";" -> assign
    | expression COMPOUND expression ";" -> compound
    | expression "~" NAME "(" arguments ")" [truncation] ";" -> tilde
    | expression ";" -> evaluate
    | "for" "(" NAME "in" index ")" statement -> for_
    | "while" "(" expression ")" statement -> while_
    | "if" "(" expression ")" statement ["else" statement] -> if_
    | "profile" "(" STRING ")" block -> profile
    | "break" ";" -> break_
    | "continue" ";" -> continue_
    | "return" [expression] ";" -> return_
    | ";" -> block
block: "{" statement* "}"
truncation: "T" "[" [expression] "," [expression] "]" -> range

?type: own_type | "array" sizes own_type -> array_type
own_type: TYPE [bounds] [sizes] | "tuple" "(" type ("," type)* ")" -> tuple_type
bounds: "<" bound ("," bound)* ">"
!bound: ("lower" | "upper" | "offset" | "multiplier") "=" sum
sizes: "[" expression ("," expression)* "]" -> arguments
declared: NAME [sizes] ["=" expression]

?expression: or | or "?" expression ":" expression -> choice
?or: and | or OR and -> binary
?and: equality | and AND equality -> binary
?equality: comparison | equality EQUALITY comparison -> binary
?comparison: sum | comparison less sum -> binary
!less: "<" | ">" | "<=" | ">="
?sum: product | sum sign product -> binary
!sign: "+" | "-"
?product: division | product TIMES division -> binary
?division: prefix | division DIVIDE prefix -> binary
?prefix: power | sign prefix -> unary | NOT prefix -> unary
?power: postfix | postfix POWER prefix -> binary
?postfix: atom | postfix "[" index ("," index)* "]" -> indexed | postfix "'" -> transposed
    | postfix MEMBER -> member
?index: expression | [expression] ":" [expression] -> range | -> range
?atom: NUMBER -> number | IMAGINARY -> imaginary | STRING -> string | NAME -> name
    | NAME "(" arguments ")" -> call
    | NAME "(" expression "|" arguments ")" -> conditional
    | "(" expression ")"
    | "(" expression ("," expression)+ ")" -> tuple_
    | "{" expression ("," expression)* "}" -> array
    | "[" arguments "]" -> row
arguments: (expression ("," expression)*)?

TYPE.2: /(int|real|complex|(complex_)?(vector|row_vector|matrix)|simplex|unit_vector|ordered)\b/
    | /(positive_ordered|cholesky_factor_co(rr|v)|co(rr|v)_matrix|sum_to_zero_(vector|matrix))\b/
    | /(row|column)_stochastic_matrix\b/
VOID: "void"
COMPOUND.3: /(\.?[*\/]|[+-])=/
OR: "||"
AND: "&&"
NOT: "!"
EQUALITY.2: /[=!]=/
TIMES: /\.?\*|\.?\/(?![\/*])|%(?!\/%)/
DIVIDE: /\\|%\/%/
POWER: /\.?\^/
MEMBER: /\.[0-9]+/
NAME: /[A-Za-z][A-Za-z0-9_]*/
IMAGINARY.2: NUMBER "i"
NUMBER: /([0-9][0-9_]*\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
STRING: /"[^"\n]*"/
COMMENT.4: /\/\/[^\n]*|#[^\n]*|\/\*(.|\n)*?\*\//
%ignore COMMENT
%ignore /\s+/
"""

_PUNCTUATION = re.compile(
    r'//[^\n]*|\#[^\n]*|/\*.*?(?:\*/|\Z)|"[^"\n]*"|<-|[<>=!]=|\breturn\b|[][(){};=~]', re.DOTALL
)


@dataclass(frozen=True, eq=False)
class Unsized(Node):
    name: str
    rank: int = 0


@dataclass(frozen=True, eq=False)
class Function(Statement):
    name: str
    returns: Unsized
    names: tuple[str, ...]
    types: tuple[Unsized, ...]
    body: Statement | None


@dataclass(frozen=True, eq=False)
class Section(Statement):
    title: str
    body: tuple[Statement, ...]


@dataclass(frozen=True, eq=False)
class Program(Node):
    sections: tuple[Section, ...]

    def section(self, title: str) -> tuple[Statement, ...]:
        return tuple(each for section in self.sections if section.title == title for each in section.body)


def _spliced(items: list[Any]) -> tuple[Statement, ...]:
    """One line may declare several variables."""
    return tuple(each for item in items for each in (item if isinstance(item, list) else [item]))


@lark.v_args(meta=True)
class _Builder(Builder):
    def start(self, _: Any, items: list[Section]) -> Program:
        return Program(tuple(items))

    def functions(self, meta: Any, items: list[Statement]) -> Section:
        return Section("functions", tuple(items), place=self.place(meta))

    def section(self, meta: Any, items: list[Any]) -> Section:
        return Section(items[0], _spliced(items[1:]), place=self.place(meta))

    def title(self, _: Any, items: list[str]) -> str:
        return " ".join(items)

    less = sign = title

    def function(self, meta: Any, items: list[Any]) -> Function:
        returns, name, parameters, *body = items
        names, types = tuple(str(n) for _, n in parameters), tuple(t for t, _ in parameters)
        return Function(str(name), returns, names, types, body[0] if body else None, place=self.place(meta))

    def parameters(self, _: Any, items: list[Any]) -> list[Any]:
        return items

    parameter = declared = parameters

    def rank(self, _: Any, items: list[str]) -> int:
        return len(items) - 1

    def unsized(self, _: Any, items: list[Any]) -> Unsized:
        return Unsized(getattr(items[0], "name", str(items[0])), items[1] or 0)

    def unsized_array(self, meta: Any, items: list[Any]) -> Unsized:
        return self.unsized(meta, items[::-1])

    def tuple_type(self, _: Any, __: Any) -> syntax.Type:
        return syntax.Type("tuple")

    def own_type(self, _: Any, items: list[Any]) -> syntax.Type:
        name, bounds, sizes = items
        return syntax.Type(
            str(name), (), sizes or (), *map((bounds or {}).get, ("lower", "upper", "multiplier"))
        )

    def array_type(self, _: Any, items: list[Any]) -> syntax.Type:
        inner: syntax.Type = items[1]
        return replace(inner, outer=items[0])

    def bounds(self, _: Any, items: list[Any]) -> dict[str, Node]:
        return dict(items)

    def bound(self, _: Any, items: list[Any]) -> tuple[str, Node]:
        return str(items[0]), items[2]

    def declarations(self, meta: Any, items: list[Any]) -> list[syntax.Declare]:
        given, place = items[0], self.place(meta)
        return [
            syntax.Declare(
                str(name), replace(given, outer=(*(sizes or ()), *given.outer)), value, place=place
            )
            for name, sizes, value in items[1:]
        ]

    def block(self, meta: Any, items: list[Any]) -> syntax.Block:
        return syntax.Block(_spliced(items), place=self.place(meta))

    def profile(self, _: Any, items: list[Any]) -> Any:
        return items[1]

    def assign(self, meta: Any, items: list[Node]) -> Statement:
        target = items[0]
        if syntax.base_name(target) is None and not (isinstance(target, Apply) and target.name == "a tuple"):
            raise self.error(meta, "only a variable, or a part of one, can be assigned to.")
        return syntax.Assign(target, items[1], place=self.place(meta))

    def compound(self, meta: Any, items: list[Any]) -> Statement:
        target, sign, value = items
        if sign == "+=" and isinstance(target, Name) and target.name == "target":
            return syntax.Increment(value, place=self.place(meta))
        return self.assign(meta, [target, Apply(sign[:-1], (target, value))])

    def tilde(self, meta: Any, items: list[Any]) -> Statement:
        left, name, arguments, limits = items
        return syntax.Tilde(left, Apply(str(name), arguments), limits, place=self.place(meta))

    def evaluate(self, meta: Any, items: list[Node]) -> Statement:
        call = items[0]
        if (
            not isinstance(call, Apply)
            or not call.name.isidentifier()
            or call.name in ("negate", "transpose")
        ):
            raise self.error(meta, 'this expression is not a statement. Is a "~" or a "=" missing?')
        if call.name == "increment_log_prob" and len(call.arguments) == 1:
            return syntax.Increment(call.arguments[0], place=self.place(meta))
        return syntax.Evaluate(call, place=self.place(meta))

    def for_(self, meta: Any, items: list[Any]) -> Statement:
        return syntax.For(str(items[0]), items[1], self._one(meta, items[2]), place=self.place(meta))

    def while_(self, meta: Any, items: list[Any]) -> Statement:
        return syntax.While(items[0], self._one(meta, items[1]), place=self.place(meta))

    def if_(self, meta: Any, items: list[Any]) -> Statement:
        then, otherwise = (self._one(meta, item) for item in items[1:])
        return syntax.If(items[0], then, otherwise, place=self.place(meta))

    def _one(self, meta: Any, item: Any) -> Any:
        return self.block(meta, item) if isinstance(item, list) else item

    def break_(self, meta: Any, _: Any) -> Statement:
        return syntax.Jump("break", place=self.place(meta))

    def continue_(self, meta: Any, _: Any) -> Statement:
        return syntax.Jump("continue", place=self.place(meta))

    def return_(self, meta: Any, items: list[Any]) -> Statement:
        return syntax.Jump("return", items[0], place=self.place(meta))

    def choice(self, _: Any, items: list[Node]) -> Node:
        return Apply("?:", tuple(items))

    def transposed(self, _: Any, items: list[Node]) -> Node:
        return Apply("transpose", tuple(items))

    def member(self, _: Any, items: list[Node]) -> Node:
        return Apply("a tuple's member", (items[0],))

    def imaginary(self, _: Any, __: Any) -> Node:
        return Apply("a complex number", ())

    def string(self, _: Any, __: Any) -> Node:
        return syntax.Number(0)  # Only messages have strings.

    def conditional(self, _: Any, items: list[Any]) -> Node:
        return Apply(str(items[0]), (items[1], *items[2]))

    def tuple_(self, _: Any, items: list[Node]) -> Node:
        return Apply("a tuple", tuple(items))

    def array(self, _: Any, items: list[Node]) -> Node:
        return Apply("{}", tuple(items))

    def row(self, _: Any, items: list[Any]) -> Node:
        return Apply("[]", items[0])


@cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", propagate_positions=True)


def _without_arrows(text: str) -> str:
    """The old `x <- 1` is an assignment, but `if (x<-1)` and `b = x<-1` are comparisons."""
    depth, is_assigned = 0, False

    def change(match: re.Match[str]) -> str:
        nonlocal depth, is_assigned
        sign = match[0]
        if sign in ("(", "[", ")", "]"):
            depth += 1 if sign in "([" else -1
        elif depth == 0 and sign in (";", "{", "}", "=", "~", "return", "<-"):
            is_arrow = sign == "<-" and not is_assigned
            is_assigned = sign not in ";{}"
            return "= " if is_arrow else sign
        return sign

    return _PUNCTUATION.sub(change, text) if "<-" in text else text


def parse(source: Source) -> Program:
    program: Program = parsed(source, _without_arrows(source.text), _parser(), lambda: _Builder(source))
    return program
