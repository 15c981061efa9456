"""Building the expressions that both grammars share."""

from typing import Any

import lark

from upc_widgets._errors import InputError
from upc_widgets.adapters.programs import _syntax as syntax
from upc_widgets.adapters.programs._source import Source
from upc_widgets.adapters.programs._syntax import Apply, Node


@lark.v_args(meta=True)
class Builder(lark.visitors.Transformer_NonRecursive[lark.Token, Any]):
    def __init__(self, source: Source) -> None:
        super().__init__(visit_tokens=False)
        self.source = source

    def place(self, meta: Any) -> str:
        return self.source.place(getattr(meta, "line", 1))

    def error(self, meta: Any, reason: str) -> InputError:
        return self.source.error(f"{self.place(meta)}, column {meta.column}", f"syntax error: {reason}")

    def number(self, _: Any, items: list[Any]) -> Node:
        return syntax.number(items[0])

    def name(self, _: Any, items: list[Any]) -> Node:
        return syntax.Name(str(items[0]))

    def binary(self, _: Any, items: list[Any]) -> Node:
        return Apply(str(items[1]), (items[0], items[2]))

    def unary(self, _: Any, items: list[Any]) -> Node:
        operand: Node = items[1]
        return operand if items[0] == "+" else Apply("negate" if items[0] == "-" else "!", (operand,))

    def call(self, _: Any, items: list[Any]) -> Node:
        return Apply(str(items[0]), items[1])

    def arguments(self, _: Any, items: list[Node]) -> tuple[Node, ...]:
        return tuple(items)

    def indexed(self, _: Any, items: list[Node]) -> Node:
        return syntax.Index(items[0], tuple(items[1:]))

    def range(self, _: Any, items: list[Any]) -> Node:
        return syntax.Range(*items)
