"""Seeded properties of both parsers, and of what runs their trees."""

import operator
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import upc_widgets as upc

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=120)
DRAWS = {"a": np.array([0.7, 1.3]), "b": np.array([[0.2, -0.4], [1.1, 0.6]])}
DATA = {"N": 3, "y": [0.5, 1.5, 0.2], "k": [1, 2, 1]}
STAN = """
functions { real half ( real x ) { return x / 2 ; } }
data { int N ; vector < lower = 0 > [ N ] y ; array [ N ] int k ; }
transformed data { vector [ N ] t = log ( y ) ; }
parameters { real < lower = 0 > a ; vector [ 2 ] b ; }
model {
  a ~ normal ( 0 , 1 ) T [ 0 , ] ;
  target += cauchy_lpdf ( b [ 1 : 2 ] | 0 , a ) ;
  for ( i in 1 : N ) if ( k [ i ] == 1 ) t [ i ] ~ normal ( b [ k [ i ] ] , half ( a ) ) ;
  else t [ i ] ~ logistic ( b ' * b , 1e0 ) ;
}
"""
JAGS = """
var m [ N ] ;
data { t <- log ( y ) }
model {
  for ( i in 1 : N ) { t [ i ] ~ dnorm ( m [ i ] , a ^ - 2 )
    log ( m [ i ] ) <- b [ k [ i ] ] * sum ( b [ ] ) }
  for ( j in 1 : 2 ) { b [ j ] ~ dt ( 0 , 1.0E-1 , 3 ) }
  a ~ dnorm ( 0 , 1 ) T ( 0 , )
}
"""
BOTH = pytest.mark.parametrize(
    ("adapter", "tokens", "comment"),
    [(upc.from_stan, STAN.split(), "//"), (upc.from_jags, JAGS.split(), "#")],
    ids=["stan", "jags"],
)

# Each operator's precedence, which is the same in both languages.
OPERATORS = {
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
}


def combined(left, sign, right):
    """Text with only the brackets that it needs, its precedence, and its value."""
    if sign == "^":
        base = left[0] if left[1] == 5 else f"({left[0]})"
        return f"{base} ^ 2", 4, left[2] ** 2
    if sign == "negate":
        return f"- {left[0]}" if left[1] >= 3 else f"-({left[0]})", 3, -left[2]
    rank, function = OPERATORS[sign]
    first, second = (
        text if own >= least else f"({text})" for (text, own, _), least in ((left, rank), (right, rank + 1))
    )
    with np.errstate(all="ignore"):
        return f"{first} {sign} {second}", rank, function(left[2], right[2])


ATOMS = [
    ("a", 5, DRAWS["a"]),
    ("b[2]", 5, DRAWS["b"][:, 1]),
    ("2.5", 5, np.full(2, 2.5)),
    (".5e1", 5, np.full(2, 5.0)),
]
EXPRESSIONS = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.builds(combined, inner, st.sampled_from([*OPERATORS, "^", "negate"]), inner),
    max_leaves=8,
).filter(lambda found: (np.abs(found[2]) < 1e3).all())


@SEEDED
@given(EXPRESSIONS)
def test_arithmetic_is_read_as_it_is_written(expression):
    text, _, value = expression
    stan = f"data {{ real y; }} parameters {{ real a; vector[2] b; }} model {{ y ~ normal({text}, 1e3); }}"
    jags = f"model {{ y ~ dnorm({text}, 1e-6); a ~ dexp(1); for (j in 1:2) {{ b[j] ~ dnorm(0, 1) }} }}"
    for adapter, program in ((upc.from_stan, stan), (upc.from_jags, jags)):
        assert np.allclose(-1e3 * adapter(program, {"y": 0.0}, DRAWS)["y"].z[:, 0], value, 1e-5, 1e-5)


@BOTH
@settings(SEEDED, max_examples=20)
@given(random=st.randoms(use_true_random=True))
def test_spaces_and_comments_change_nothing(adapter, tokens, comment, random):
    gaps = [" ", "\t", "\n", "\r\n", " /* } ; */ ", f" {comment} ~ é {{\n"]
    program = "".join(token + (" " if token == "T" else random.choice(gaps)) for token in tokens)
    found, plain = adapter(program, DATA, DRAWS), adapter(" ".join(tokens), DATA, DRAWS)
    assert list(found) == list(plain)
    for name in plain:
        np.testing.assert_array_equal(found[name].z, plain[name].z)


@BOTH
@SEEDED
@given(data=st.data())
def test_a_damaged_program_is_read_or_refused_with_its_place(quietly, adapter, tokens, comment, data):
    pieces, places = list(tokens), st.integers(0, len(tokens) - 1)
    for place, new in data.draw(
        st.lists(st.tuples(places, st.sampled_from(["", *tokens]) | st.text(max_size=2)))
    ):
        pieces[place] = new
    try:
        found = quietly(adapter, " ".join(pieces) + "\n", DATA, DRAWS)
    except upc.InputError as error:
        found = str(error)
    if isinstance(found, str):
        assert "syntax error" not in found or re.search(r"line \d+, column \d+", found)
    else:
        assert all(len(found[name].z) == 2 for name in found)
