"""What the methods of `demand` share, and what serves the chapter as a whole.

May import what its chapter may.
"""
