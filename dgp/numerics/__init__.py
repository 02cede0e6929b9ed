"""Numerics that several models share: quadrature, logit, shocks, Markov chains, roots.

May import the contract in `dgp`, and no chapter.
"""
