"""Auctions: equilibrium bids from known distributions of values.

May import the contract and `numerics`.
"""
