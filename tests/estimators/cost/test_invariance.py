"""Other units or codes for a column change the estimates only as theory says."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose


def assert_scaled(after, before, factors):
    """Each estimate is multiplied by its factor, and each standard error by that factor's size."""
    assert len(before) and after.index.equals(before.index)
    factor = before.index.get_level_values("parameter").map(lambda name: factors.get(name, 1))
    assert_allclose(after["estimate"], before["estimate"] * factor, rtol=1e-5, atol=1e-9)
    assert_allclose(after["std_error"], before["std_error"] * abs(factor), rtol=1e-4)


@pytest.mark.parametrize("column", ["cost", "output", "labor", "fuel"])
@settings(max_examples=2)
@given(scale=st.floats(1e-4, 1e4))
def test_units_move_only_a_translogs_first_order_terms(refit, column, scale):
    before, after = refit(
        "cost_translog", lambda data: data.assign(**{column: data[column] * scale})
    )
    moves = [
        e != "cobb_douglas" and p.startswith("beta") and column != "cost" for e, p in before.index
    ]
    kept = before.index.delete([j for j, moved in enumerate(moves) if moved])
    assert_scaled(after.loc[kept], before.loc[kept], {})


@settings(max_examples=2)
@given(money=st.floats(1e-3, 1e5), weight=st.floats(1e-4, 0.1))
def test_marginal_cost_follows_the_units(refit, money, weight):
    def rescaled(data):
        factors = {"cost": money, "price": money / weight, "quantity": weight, "income": money}
        return data.assign(**{name: data[name] * by for name, by in factors.items()})

    before, after = refit("cost_revealed", rescaled)
    levels = dict.fromkeys(["marginal_cost", "beta_wage"], money / weight)
    slopes = dict.fromkeys(["beta_quantity", "demand_slope"], money / weight**2)
    assert_scaled(after, before, levels | slopes)


def test_a_dummys_coding_changes_only_its_sign(refit):
    def coded(flipped):
        def change(data):
            return data.assign(union=((data["market"] % 3 == 0) != flipped).astype(int))

        return refit("cost_revealed", change, after=["columns.cost_shifters=[wage,union]"])[1]

    assert_scaled(coded(True), coded(False), {"beta_union": -1})
