"""The model of Pakes and McGuire's (1994) quality ladder.

May import what its chapter may, and no other model.
"""
