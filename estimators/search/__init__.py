"""Search costs from prices, from shares and from clicks.

May import the contracts, the shared folders and `dgp.search`.
"""
