"""Phase-based positioning with one massive array (Li et al., PIMRC 2017).

`paths` turns the array's snapshots into the lengths of the propagation paths. `selfcal` turns
those, or any other ranges, into a track and its stations. `scene` simulates the paper's hall.
"""
