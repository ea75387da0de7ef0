"""Parse a Stan program. Only programs that Stan's own compiler has accepted come here."""

from collections import defaultdict
from functools import cache
from typing import Any

from lark import Lark

_GRAMMAR = r"""
start: section*
section: SECTION "{" (function | statement)* "}"
function: _type NAME "(" _list{argument} ")" block
?argument: "data"? _type NAME -> argument
_type: [sizes_of_array] KIND bounds [sizes]

?statement: block
    | _type NAME ["=" expression] ";" -> declare
    | "target" "+=" expression ";" -> increment
    | expression ASSIGN expression ";" -> assign
    | expression "~" NAME "(" _list{expression}? ")" ";" -> sample
    | "for" "(" NAME "in" sum ":" sum ")" block -> loop
    | "if" "(" expression ")" block ["else" block] -> branch
    | "return" expression ";" -> give
block: "{" statement* "}"
sizes_of_array: "array" "[" _list{expression}? "]"
sizes: "[" _list{expression} "]"
bounds: ("<" _list{bound} ">")?
bound: NAME "=" sum

?expression: comparison | comparison "?" expression ":" expression -> branch
?comparison: sum | sum COMPARE sum -> binary
?sum: product | sum (PLUS | MINUS) product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | MINUS signed -> negate
?power: postfix | postfix POWER signed -> binary
?postfix: atom | postfix "'" -> transpose | postfix "[" _list{subscript} "]" -> index
?subscript: sum | [sum] ":" [sum] -> span
?atom: NUMBER -> number
    | NAME -> variable
    | NAME "(" (expression (("," | "|") expression)*)? ")" -> call
    | ("[" _list{expression} "]" | "{" _list{expression} "}") -> literal
    | "(" expression ")"
_list{item}: item ("," item)*

SECTION: /functions|(transformed )?(data|parameters)|model/
KIND.2: /(int|real|vector|matrix)\b/
ASSIGN: /[-+*\/]?=(?!=)/
COMPARE: "==" | "!="
PLUS: /\+(?!=)/
MINUS: /-(?!=)/
TIMES: /\.?[*\/](?![=\/])/
POWER: "^"
%import common.CNAME -> NAME
%import common (NUMBER, WS, CPP_COMMENT)
%ignore WS
%ignore CPP_COMMENT
"""


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def parse(code: str) -> dict[str, list[Any]]:
    """The statements of each section of a program, such as ``transformed data``."""
    sections: list[Any] = _parser().parse(code).children
    return defaultdict(list, {each.children[0]: each.children[1:] for each in sections})
