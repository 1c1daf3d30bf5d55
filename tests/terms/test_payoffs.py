from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from helios_dsl.terms.payoff import IDENTITY, Payoff

figures = st.integers(0, 8).map(Fraction)
simple = st.one_of(
    st.builds(Payoff.layer, st.none() | figures, figures),
    st.builds(Payoff.franchise, figures, strict=st.booleans(), pays=st.none() | figures),
    st.builds(Payoff.linear, figures.map(lambda figure: figure / 4)),
    st.builds(lambda low, high: Payoff.through([(Fraction(2), high), (Fraction(6), low)]), figures, figures),
)
payoffs = st.one_of(simple, st.builds(Payoff.__add__, simple, simple))
POINTS = [Fraction(n, 6) for n in range(110)]


@given(payoffs, payoffs)
def test_the_algebra_agrees_with_arithmetic_at_every_point(f, g):
    whole = f + g, f - g, f.lesser(g), f.greater(g), f.after(g)
    for x in POINTS:
        assert [each(x) for each in whole] == [f(x) + g(x), f(x) - g(x), min(f(x), g(x)), max(f(x), g(x)), f(g(x))]


@given(payoffs, figures)
def test_greatest_is_a_bound_that_is_all_but_reached(f, most):
    near = [x + side * Fraction(1, 10**6) for x in range(9) for side in (-1, 0, 1)]
    assert 0 <= f.greatest(most) - max(f(x) for x in near if 0 <= x <= most) < Fraction(1, 10**4)


def test_equal_payoffs_have_one_form():
    ten, twenty = Fraction(10), Fraction(20)
    assert Payoff.layer(ten, ten) + Payoff.layer(twenty, twenty) == Payoff.layer(Fraction(30), ten)
    assert Payoff.layer(ten) + Payoff.layer(None, ten) == IDENTITY
