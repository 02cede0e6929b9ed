"""One reader for each built-in model, from a sample to a `Problem`.

May import what its chapter may.
"""
