"""What the methods of `auctions` share, and what serves the chapter as a whole.

May import what its chapter may.
"""
