"""What the methods of `random_mover` share.

May import what its chapter may, and no other model.
"""
