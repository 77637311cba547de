"""Papers, each reproduced as a Monte-Carlo study.

A study is a package with three modules that the workflow calls, and a notebook of its name:

- `settings` holds its `StudySettings`, and imports nothing slow;
- `trials.run_trial(settings, case, rng, files)` returns one realization of the named case as an
  `xarray.Dataset`; `files` maps the names of the case's downloads to their paths;
- `claims.judge(settings, results)` returns a list of `Claim`; `results` maps each case's name to
  its trials, joined along `realization`.
"""

STUDIES = {
    "delay_doppler": "directpos.studies.delay_doppler.settings:DelayDopplerSettings",
    "network": "directpos.studies.network.settings:NetworkSettings",
    "cooperative": "directpos.studies.cooperative.settings:CooperativeSettings",
    "multipath": "directpos.studies.multipath.settings:MultipathSettings",
}
