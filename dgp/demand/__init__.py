"""Markets for differentiated products, with prices from an equilibrium.

May import the contract and `numerics`.
"""
