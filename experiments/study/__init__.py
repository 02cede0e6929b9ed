"""From a config to a plan: the catalogue, composition, overrides, and building objects.

May import no other folder of the laboratory.
"""
