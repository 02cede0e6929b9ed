"""From a plan to fits: the runner, its workers and back ends, and the cache.

May import `study`.
"""
