"""Estimators of cost functions.

May import the contracts, the shared folders and `dgp.cost`.
"""
