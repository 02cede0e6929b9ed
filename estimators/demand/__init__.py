"""Estimators of demand, from linear curves to random-coefficients logit.

May import the contracts, the shared folders and `dgp.demand`.
"""
