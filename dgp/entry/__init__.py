"""Static entry games: their equilibria and their simulators.

May import the contract and `numerics`.
"""
