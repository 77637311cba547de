# Snakemake reads this before any --configfile.

resources:
  compilers: 1
scheduler: greedy  # the default starts a solver whenever a job ends

# An overlay that Snakemake cannot open gets one line with the cause, and not a traceback.
__use_yte__: true
__definitions__:
  - from directpos.pipeline.overlays import refuse_unreadable
  - refuse_unreadable()
