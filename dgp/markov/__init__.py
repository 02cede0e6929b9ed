"""Dynamic discrete choice, by one agent or by several: the declaration, its solvers and simulator.

A `DynamicModel` (`declaration`) becomes a `MarkovGame` (`play`) of one of three kinds, which
estimators use alike: `agent`, `binary` and `product`.

May import the contract and `numerics`.
"""
