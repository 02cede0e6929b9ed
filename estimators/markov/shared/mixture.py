"""Maximum likelihood with a hidden state, solving the model at each trial value.

For fixed types this is Keane and Wolpin's (1997) mixture. A unit's score is the mean, under its
posterior, of the score that it would have if its types were seen. Mixtures have local maxima, so
the search starts from two splits of the fit without types, from a third if they disagree, and from
wider and narrower ones if those fail. Errors are BHHH over units.
"""

import numpy as np

from iolab.dgp.base import Array
from iolab.dgp.errors import NotConverged
from iolab.dgp.markov.agent import Model, Solution
from iolab.estimators.base import Estimate
from iolab.estimators.core.mle import Likelihood, maximize_likelihood
from iolab.estimators.markov.shared.inference import FLAT, is_flat, with_likelihood
from iolab.estimators.markov.shared.likelihood import maximize_choices
from iolab.estimators.markov.shared.problem import Problem
from iolab.estimators.markov.shared.search import Peak
from iolab.estimators.markov.shared.types import Posterior, Types

TILTS = (0.0, -1.5, 1.5)
SPREADS = (1.0, 3.0, 0.3)


class MixtureLikelihood:
    """It remembers its last solution."""

    model: Model
    posterior: Posterior
    slopes: Array

    def __init__(self, problem: Problem, types: Types) -> None:
        self.problem, self.types = problem, types
        self.solution: Solution | None = None

    def __call__(self, z: Array) -> tuple[Array, Array]:
        """Each unit's log-likelihood and score."""
        types, (theta, shares, chain) = self.types, self.types.split(z)
        model = types.model_at(chain)[0] if types.changing else types.fixed
        assert isinstance(model, Model)
        try:
            self.model, self.solution = model, model.solve(theta, self.solution)
        except NotConverged:
            self.solution = None
            return np.full(len(types.first), -np.inf), np.zeros((len(types.first), len(z)))
        self.posterior = types.posterior(types.fits(self.solution.log_probabilities), shares, chain)
        flows = np.dstack([model.features, self._chain_flows(chain, self.solution.values)])
        self.slopes = model.accumulate(self.solution.probabilities, flows)
        through_choices = self.scores(self.slopes)
        scores = np.hstack(
            [through_choices[:, : len(theta)], types.own_scores(self.posterior, shares, chain)]
        )
        scores[:, len(z) + len(theta) - flows.shape[2] :] += through_choices[:, len(theta) :]
        return self.posterior.log_likelihoods, scores

    def _chain_flows(self, chain: Array, values: Array) -> Array:
        """What the log odds of each move between types add to tomorrow's discounted value."""
        types, pooled = self.types, self.problem.agent
        moves = np.argwhere(types.changes)
        flows = np.zeros((*self.model.available.shape, len(moves)))
        ahead = (
            pooled.discount * pooled.transitions.expect(values[types.layers].T)
            if len(moves)
            else flows
        )
        for k, (old, new) in enumerate(moves):
            flows[types.layers[old], :, k] = chain[old, new] * (
                ahead[:, :, new] - ahead @ chain[old]
            )
        return flows

    def scores(self, slopes: Array) -> Array:
        """Units' scores at the last z, from slopes of choice values."""
        assert self.solution
        return self.types.by_unit(
            self.posterior, self.model.law.scores(self.solution.probabilities, slopes)
        )

    def fault(self, z: Array) -> str:
        """Why z is no maximum: types coincide, or the likelihood is flat as one never acts."""
        self(z)
        if self.solution is None:
            return "the model could not be solved"
        model, policy = self.model, self.solution.probabilities
        if failure := self.types.degenerate(self.posterior, policy):
            return failure
        counts, slopes = self.types.counts(self.posterior), self.slopes[:, :, : len(model.names)]
        return FLAT if is_flat(counts, model.available, policy, slopes, model.names) else ""

    def transition_scores(self, z: Array) -> Array:
        assert self.solution
        play, first_step = (
            self.model.play(self.solution.probabilities),
            self.types.model_at(self.types.split(z)[2])[1],
        )
        if first_step is None or not first_step.estimates.size:
            return np.zeros((len(self.types.first), 0))
        return self.scores(
            play.accumulate(self.model.discount * first_step.shifts(play, self.solution.values))
        )


def completed(problem: Problem, types: Types, posterior: Posterior, pooled: Array) -> Array:
    """A start: the z that a few pseudo-likelihood steps find if the posterior is the data."""
    rest = types.best_rest(posterior)
    model = types.model_at(types.split(np.r_[np.zeros(len(types.fixed.names)), rest])[2])[0]
    policy, counts, theta = np.empty(model.available.shape), types.counts(posterior), None
    policy[types.layers] = pooled
    counts[types.layers] += problem.counts / problem.counts.sum()  # so that no type is separated
    for _ in range(3):
        play, normal = model.play(policy), model.shock_name == "normal"
        theta = maximize_choices(play.terms, counts, model.barred, normal, theta, model.names)[0]
        policy = play.best_response(theta)
    return np.r_[theta, rest]


def fit_mixture(problem: Problem, types: Types, pooled: Peak) -> Estimate:
    likelihood, fits = MixtureLikelihood(problem, types), list[Likelihood]()
    for spread in SPREADS:
        for tilt in TILTS:
            posterior = types.leaning(problem, pooled.policy, spread, tilt)
            with np.errstate(over="ignore", invalid="ignore"):  # such a trial step is shortened
                start = completed(problem, types, posterior, pooled.policy)
                fits.append(maximize_likelihood(likelihood, start))
            heights = [fit.log_likelihood for fit in fits if not fit.failure]
            if len(heights) == len(fits) == 2 and np.ptp(heights) < 1e-6:
                break
        best = min(fits, key=lambda fit: (bool(fit.failure), -fit.log_likelihood))
        if not (failure := likelihood.fault(best.estimates) or best.failure):
            break
    else:
        return types.report(problem, best.estimates, None, np.zeros(0), failure)

    z, names = best.estimates, types.fixed.names
    covariance = best.covariance("bhhh", [*names, *["the types' law"] * (len(z) - len(names))])
    effect = -covariance @ best.scores.T @ likelihood.transition_scores(z)
    return with_likelihood(
        types.report(problem, z, covariance, effect), problem, best.log_likelihood
    )
