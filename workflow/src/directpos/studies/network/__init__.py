"""DiPLoc: particle filters that locate the nodes of a network straight from its links' signals.

After Zhang, Staudinger, Wang, Gentner, Dammann and Sandgren, "DiPLoc: Direct Signal Domain
Particle Filtering for Network Localization". Equation numbers refer to that paper.
"""
