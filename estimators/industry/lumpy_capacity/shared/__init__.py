"""What the methods of `lumpy_capacity` share.

May import what its chapter may, and no other model.
"""
