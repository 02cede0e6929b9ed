"""Single-agent dynamic discrete choice: one general model, and the economies built on it.

May import the contract and `numerics`.
"""
