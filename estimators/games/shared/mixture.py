"""The pseudo-likelihood of a game whose markets have persistent unobserved types.

    L_m = sum_l share_l p_l(first incumbents | first size) prod_t Psi(a_t | x_t; theta_l, P_l)

theta_l is theta with `type_effect_l` taken off every fixed cost. The first state is informative
of the type, so it enters through p_l, the steady state under P_l. A market with a gap counts
once for each unbroken spell. The parameters are theta, the effects of types 2, 3, ... and the
logs of their shares relative to type 1.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from iolab.dgp.base import Array
from iolab.dgp.markov.binary import BinaryPlay, activity_profiles
from iolab.dgp.markov.play import at
from iolab.dgp.numerics.logit import logit
from iolab.estimators.core.discrete import log_probability
from iolab.estimators.games.shared.markets import GameMarkets
from iolab.estimators.markov.shared.inference import is_flat


class Mixture:
    def __init__(self, markets: GameMarkets, parameters: int, types: int) -> None:
        firms, opens = len(markets.firms), ~markets.follows
        self.spell = np.cumsum(opens) - 1
        self.first_state, self.market = markets.state[opens], markets.market[opens]
        self.sizes, self.types = len(markets.sizes), types
        # counts[spell, cell]: cells run over (active, inactive), states and firms.
        inactive = 1 - activity_profiles(firms)[markets.profile]
        cells = (inactive * markets.states + markets.state[:, None]) * firms + np.arange(firms)
        entries = (np.ones(cells.size), (np.repeat(self.spell, firms), cells.ravel()))
        self.counts = sparse.csr_array(entries, (len(self.market), 2 * markets.states * firms))
        self.by_cell = self.counts.T.tocsr()
        # theta_l = payoff_maps[l] @ parameters, and likewise the log shares.
        width = parameters + 2 * (types - 1)
        self.payoff_maps = np.tile(np.eye(parameters, width), (types, 1, 1))
        self.share_map = np.zeros((types, width))
        for other in range(1, types):
            self.payoff_maps[other, :firms, parameters + other - 1] = -1
            self.share_map[other, parameters + types + other - 2] = 1

    def shares(self, parameters: Array) -> Array:
        return logit(self.share_map @ parameters)[0]

    def log_initial(self, play: BinaryPlay) -> Array:
        steady = np.maximum(play.steady_state, 1e-300).reshape(self.sizes, -1)
        return np.log(steady / steady.sum(axis=1, keepdims=True)).ravel()[self.first_state]

    def is_flat(
        self,
        parameters: Array,
        beliefs: Sequence[BinaryPlay],
        posterior: Array,
        names: Sequence[str],
    ) -> bool:
        """Whether these parameters are no maximum, as where a type is always active."""
        payoffs = len(parameters) - (self.types - 1)
        counts, slopes, policy = [], [], []
        for play, to_theta, weight in zip(beliefs, self.payoff_maps, posterior, strict=True):
            counts.append((self.by_cell @ weight).reshape(2, -1).T[:, ::-1])
            slopes.append(play.terms[:, :, :-1] @ to_theta[:, :payoffs])
            policy.append(play.best_response(to_theta @ parameters))
        stacked = np.vstack(counts)
        return is_flat(stacked, stacked >= 0, np.vstack(policy), np.vstack(slopes), names)

    def evaluate(
        self, parameters: Array, beliefs: Sequence[BinaryPlay]
    ) -> tuple[float, Array, Array, Array]:
        """The log-likelihood, each spell's score, the information, and the types' posterior."""
        shares = self.shares(parameters)
        share_scores = self.share_map - shares @ self.share_map
        joint, scores, curvatures = [], [], []
        for kind, play in enumerate(beliefs):
            index = at(play.regressors, self.payoff_maps[kind] @ parameters).ravel()
            slopes = (play.regressors[:, :, :-1] @ self.payoff_maps[kind]).reshape(len(index), -1)
            slopes = np.vstack([slopes, -slopes])
            value, first, second = log_probability(np.r_[index, -index], play.game.shock_name)
            joint.append(np.log(shares[kind]) + self.log_initial(play) + self.counts @ value)
            scores.append(self.counts @ (slopes * first[:, None]) + share_scores[kind])
            curvatures.append((slopes, second))
        posterior, log_likelihoods = logit(np.array(joint), axis=0)
        score = np.einsum("lm,lmk->mk", posterior, scores)

        # Louis's identity: the information with types known, less the variance of their scores.
        information = len(score) * (share_scores.T * shares) @ share_scores + score.T @ score
        for weight, own, (slopes, second) in zip(posterior, scores, curvatures, strict=True):
            information += (slopes.T * (second * (self.by_cell @ weight))) @ slopes
            information -= (own.T * weight) @ own
        return float(log_likelihoods.sum()), score, information, posterior
