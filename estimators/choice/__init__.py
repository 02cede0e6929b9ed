"""Estimators of discrete choice models, and the GMM and simulation toolbox.

May import the contracts, the shared folders and `dgp.choice`.
"""
