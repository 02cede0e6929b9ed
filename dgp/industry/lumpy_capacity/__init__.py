"""The model of Ryan's (2012) game of entry, exit and lumpy investment in capacity.

May import what its chapter may, and no other model.
"""
