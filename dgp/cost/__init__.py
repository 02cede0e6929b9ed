"""Firms that minimise cost, and firms whose choices reveal it.

May import the contract and `numerics`.
"""
