"""What the methods of `quota_cartel` share.

May import what its chapter may, and no other model.
"""
