"""The model of entry and exit in continuous time.

May import what its chapter may, and no other model.
"""
