"""Firms that choose inputs knowing their productivity.

May import the contract and `numerics`.
"""
