"""What the methods of `cost` share, and what serves the chapter as a whole.

May import what its chapter may.
"""
