"""Dynamic discrete games with private shocks: the model, its equilibria and simulators.

May import the contract and `numerics`, and the chapter `dynamics`.
"""
