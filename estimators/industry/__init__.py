"""Estimators of models of industry dynamics.

May import the contracts, the shared folders and `dgp.industry`.
"""
