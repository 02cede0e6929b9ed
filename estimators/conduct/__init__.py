"""Estimators and tests of firms' conduct, and merger simulation.

May import the contracts, the shared folders and `dgp.conduct`, and the chapter `demand`.
"""
