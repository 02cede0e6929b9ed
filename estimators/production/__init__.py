"""Estimators of production functions.

May import the contracts, the shared folders and `dgp.production`.
"""
