"""Estimators, tests and counterfactuals for dynamic discrete games.

May import the contracts, the shared folders and `dgp.games`.
"""
