"""What the methods of `quality_ladder` share.

May import what its chapter may, and no other model.
"""
