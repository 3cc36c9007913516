"""A formula is cut only where each piece is a formula of its own."""

import pytest

from book._sphinx.formulas import BREAKS, cut, wrapping


@pytest.mark.parametrize(
    ("tex", "pieces"),
    [
        (r"a = b \le c", ["a ", "{}= b ", r"{}\le c"]),
        (r"\sum_{j=1}^n a \left[ b = c \right]", None),
        (r"\Pr(a \le b) \ge c", [r"\Pr(a \le b) ", r"{}\ge c"]),
        (r"\begin{aligned} a &= b \\ &= c \end{aligned}", None),
        (r"\{x : a = b\} \leq c", None),
        (r"\left. a = b \right| = c", None),
    ],
)
def test_relations_break_outside_brackets_only(tex, pieces):
    assert cut(tex, BREAKS["sides"]) == (pieces or [tex])


def test_a_plus_does_not_break_a_norm_or_an_exponent():
    assert cut(r"\|a + b\| + |c + d| H^+ g", BREAKS["terms"]) == [
        r"\|a + b\| ",
        "{}+ |c + d| H^+ g",
    ]


def test_in_the_text_an_operator_ends_its_line():
    assert cut(r"a = -b \le c", BREAKS["sides"], after=True) == ["a ={}", r" -b \le{}", " c"]


def test_the_better_break_is_outermost_and_text_is_escaped():
    html = wrapping(r"a < b, \qquad c")
    assert html.index("clauses") < html.index("sides") and "&lt; b" in html and "qquad" not in html
