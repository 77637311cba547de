"""The main paper's claims (Deutschmann et al., arXiv:2404.15936), held against `paper`."""
