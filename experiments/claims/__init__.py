"""From a Dataset to verdicts on what a study claims.

May import `study`, `engine` and `results`.
"""

from iolab.experiments.claims.claim import Claim

__all__ = ["Claim"]
