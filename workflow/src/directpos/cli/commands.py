"""Every subcommand: its module in this package, and its line in `directpos --help`."""

COMMANDS = {
    "track": ("track", "estimate the trajectory in a recording"),
    "calibrate": ("calibrate", "estimate a sounder's faults and remove them"),
    "check": ("check", "summarise a file and warn of mistakes"),
    "import": ("import_", "make a recording from MATLAB, HDF5, netCDF or NumPy files"),
    "init": ("init", "start a study folder with its own copy of the workflow"),
    "verify": ("verify", "check an archive, and rebuild its numbers on request"),
    "network": ("network", "locate the nodes of a network from per-link signals"),
    "cooperative": ("cooperative", "track targets and uncertain anchors from ranges or angles"),
    "multipath": ("multipath", "track the propagation paths in an array recording"),
    "self-calibrate": ("self_calibrate", "find the track and the anchors from ranges alone"),
    "fetch": ("fetch", "workflow stage: download a file and check its SHA-256"),
    "simulate": ("simulate", "workflow stage: simulate a recording"),
    "window": ("window", "workflow stage: shrink a recording to what trackers need"),
    "compile": ("compile", "workflow stage: compile the kernels of a method"),
    "trials": ("trials", "workflow stage: run a batch of a study's realizations"),
    "gather": ("gather", "workflow stage: join batches of realizations"),
    "claims": ("claims", "workflow stage: hold a study against its paper"),
    "notebook": ("notebook", "workflow stage: execute a parameterized notebook"),
    "evaluate": ("evaluate", "score estimates against the truth in a recording"),
    "summarize": ("summarize", "workflow stage: make one table of many scores"),
}
