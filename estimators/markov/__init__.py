"""Each estimator of dynamic discrete choice, written once, for single agents and for games.

May import the contracts, `core` and `dgp.markov`.
"""
