"""The regularised particle filter of Deutschmann et al. (arXiv:2404.15936), Algorithm 1."""
