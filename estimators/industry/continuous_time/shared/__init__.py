"""What the methods of `continuous_time` share.

May import what its chapter may, and no other model.
"""
