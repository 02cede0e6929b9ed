"""Estimators of Igami and Sugaya's (2022) quota cartel.

May import what its chapter may, and no other model.
"""
