"""Consumer search: the theory, and simulators of prices, shares and clicks.

May import the contract and `numerics`.
"""
