"""Entry games that break the model of complete information are still equilibria."""

import numpy as np
import pytest

from iolab.dgp.entry.game import EntryGame, outcomes, pure_equilibria
from iolab.dgp.entry.information import MixedInformation
from iolab.dgp.errors import InputError


def played(dgp):
    sample = dgp.simulate(np.random.default_rng(0))
    active, x = (sample.values(role).reshape(dgp.n, -1) for role in ("active", "x"))
    return active, sample.latent["profits"], x


def test_correlated_shocks_leave_nash_equilibria():
    dgp = EntryGame(n=50_000, intercepts=(0.8, 0.6, 0.2), correlation=0.4)
    active, profits, x = played(dgp)
    assert ((profits >= 1.5 * (active.sum(axis=1)[:, None] - active)) == active).all()
    assert np.cov((profits - 0.7 * x).T) == pytest.approx(0.4 + 0.6 * np.eye(3), abs=0.02)


def test_mixing_leaves_each_firm_indifferent():
    active, profits, _ = played(EntryGame(n=200_000, mixed_share=1.0))
    stable = pure_equilibria(profits, 1.5)
    several = stable.sum(axis=1) > 1
    assert (active[~several] == outcomes(2)[stable[~several].argmax(axis=1)]).all()
    gains = (profits - 1.5 * active[:, ::-1])[several]
    for instrument in (1.0, profits[several], profits[several][:, ::-1], active[several]):
        terms = gains * instrument
        assert (abs(terms.mean(axis=0)) < 3.5 * terms.std(axis=0) / np.sqrt(len(terms))).all()


@pytest.mark.parametrize("share", [0.1, 1.0])
def test_private_shocks_give_the_outcomes_of_griecos_game(share):
    payoffs = {"n": 100_000, "intercepts": (0.8, 0.6), "beta_x": 0.7, "competition": 1.5}
    games = (
        EntryGame(**payoffs, private_share=share),
        MixedInformation(**payoffs, public_share=1 - share, selection_probability=0.3),
    )
    ours, theirs = (np.bincount((played(g)[0] @ [2, 1]).astype(int)) / g.n for g in games)
    assert ours == pytest.approx(theirs, abs=0.007)


@pytest.mark.parametrize("others", [{}, {"correlation": 0.3, "mixed_share": 0.5}])
def test_a_trace_of_private_information_changes_few_outcomes(others):
    plain, profits, _ = played(EntryGame(n=20_000, **others))
    active, same, _ = played(EntryGame(n=20_000, private_share=1e-5, **others))
    assert (profits == same).all()
    assert active.mean(axis=0) == pytest.approx(plain.mean(axis=0), abs=0.01)
    if not others:
        assert np.mean(active != plain) < 0.01


@pytest.mark.parametrize(
    "options",
    [
        {"correlation": 0.5, "shocks": "logit"},
        {"correlation": 0.5, "private_share": 0.6},
        {"private_share": 0.5, "selection": "profit"},
        {"mixed_share": 0.5, "intercepts": (1, 1, 1)},
    ],
)
def test_unsolved_games_are_refused(options):
    with pytest.raises(InputError):
        EntryGame(**options)
