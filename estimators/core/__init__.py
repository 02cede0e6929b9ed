"""What estimators are built from: regression, MLE, GMM, searches, variances, panels.

May import the contracts and `dgp.numerics`, and no chapter.
"""
