"""Estimators of static entry games.

May import the contracts, the shared folders and `dgp.entry`.
"""
