"""Discrete choice models, and the linear model on which GMM is taught.

May import the contract and `numerics`.
"""
