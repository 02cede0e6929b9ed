"""What the dynamic methods share: reading a panel, first stages, searches and variances.

May import what its folder may.
"""
