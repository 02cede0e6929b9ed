"""Auctions: from bids back to values, and to the reserve price.

May import the contracts, the shared folders and `dgp.auctions`.
"""
