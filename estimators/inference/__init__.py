"""Inference by resampling, for any estimator.

May import the contracts and `core`, and no chapter.
"""
