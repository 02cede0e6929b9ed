"""Ways to spoil any DGP's samples: one flaw a file, and the mixture that hides types.

May import the contract and `numerics`.
"""
