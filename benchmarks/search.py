"""One GHK likelihood with its gradient, beside vectorised NumPy with central differences."""

from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri
from timing import seconds, show

from iolab.dgp.base import Array
from iolab.dgp.numerics.derivatives import jacobian
from iolab.dgp.numerics.integration import uniform_draws
from iolab.dgp.search.weitzman import Weitzman
from iolab.estimators.search.ghk import contributions
from iolab.estimators.search.shared.weitzman_model import WeitzmanModel


def plain(model: WeitzmanModel, uniforms: Array, theta: Array) -> float:
    """The usual GHK, vectorised over draws and over consumers with alike sizes and purchases."""
    _, searched, bought, _ = model.events
    all_means, margin, total = model.means(theta), theta[-1], 0.0
    for size, h in sorted(set(zip(searched, bought, strict=True))):
        who = (searched == size) & (bought == h)
        means, u = all_means[who].T[:, :, None], uniforms[who].transpose(2, 0, 1)
        weight, z = np.ones(u.shape[1:]), {}
        for k in reversed(range(size)):
            mass = ndtr(means[k] - z[k + 1]) if k < size - 1 else 1.0
            z[k], weight = means[k] - ndtri(u[size - k] * mass), weight * mass
        centre, ceiling = z[h] - margin if h >= 0 else 0.0, z.get(size - 1, np.inf)
        mass = ndtr(ceiling - centre) if h != size - 1 else 1.0
        w = np.minimum(centre + ndtri(u[0] * mass), ceiling)
        weight *= mass * (ndtr(w) if h >= 0 else 1.0)
        for j in range(len(means)):
            if j != h:
                weight *= ndtr(w + margin - z[j] if j < size else w - means[j])
        total += np.log(weight.mean(axis=1)).sum()
    return total


def main() -> None:
    rng, theta = np.random.default_rng(0), np.array([1.0, 0.7, 0.5, 0.3, 1.25])
    sample = Weitzman().simulate(rng)
    each, pooled = (WeitzmanModel.of(sample, pool) for pool in (False, True))
    uniforms = uniform_draws("sobol", len(each.histories), 512, 5, rng)
    ours, peer = contributions(each, uniforms, theta)[0].sum(), partial(plain, each, uniforms)
    print(f"log-likelihoods: {ours:.1f} and, in NumPy, {peer(theta):.1f}")
    slow = seconds(lambda: (peer(theta), jacobian(peer, theta)), 2, warm_up=False)
    fast = seconds(lambda: contributions(each, uniforms, theta))
    show("NumPy / ghk, on the same draws", slow / fast, at_least=10)
    few = uniforms[: len(pooled.histories)]
    fastest = seconds(lambda: contributions(pooled, few, theta))
    print(f"with alike consumers pooled, as ghk runs: {slow / fastest:.3g}")


if __name__ == "__main__":
    main()
