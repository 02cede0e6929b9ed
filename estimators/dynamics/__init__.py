"""Estimators of single-agent dynamic discrete choice models.

May import the contracts, the shared folders and `dgp.dynamics`.
"""
