"""Industry dynamics: investment, entry, exit, mergers and collusion.

May import the contract and `numerics`, and the chapter `demand`.
"""
