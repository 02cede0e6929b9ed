"""Estimators, one folder a chapter, with the contract in `base`.

May import `dgp`.
"""
