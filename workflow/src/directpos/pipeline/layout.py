"""Where the workflow keeps what, as Snakemake patterns relative to the working directory.

A `place` is the folder of one Monte-Carlo experiment: `hall/los1/paper`, the same below
`sweeps/<sweep>/<value>`, or `<study>/<case>`. An `owner` is a dataset, a study or `sweeps`.
"""

DOWNLOAD = "data/downloads/{checksum}/{name}"
OWN_DATA = "data/{dataset}/{track}"
"""Where an archive says that a user's files are, wherever they were."""

RECORDING = "results/{dataset}/{track}/recording.nc"
LINKS = "results/{dataset}/{track}/links.nc"
CORRECTIONS = "results/{dataset}/{track}/corrections.nc"
WINDOWS = "results/{dataset}/{track}/{windows}.nc"
COMPILED = "results/.compiled/{method}"

BATCHES = "results/{place}/batches"
BATCH = "results/{place}/batches/{key}/{span}.nc"
ESTIMATES = "results/{place}/estimates.nc"
SCORE = "results/{place}/score.nc"
TRIALS = "results/{place}/trials.nc"

TABLE = "results/{table}.csv"
CLAIMS = "results/{study}/claims.csv"
FIGURES = "results/{owner}/figures"
NOTEBOOKS = "results/{owner}/notebooks"
ANIMATION = "results/{dataset}/animations/{track}.gif"

MANIFEST = "results/provenance/{target}.json"
ARCHIVE = "results/archive.zip"

RECIPE = ".snakemake/directpos/recipes/{key}.json"
FILE_NOTES = ".snakemake/directpos/files"
NUMBA_CACHE = ".snakemake/directpos/numba/{processor}"

RESERVED_FOR_RESULTS = ("logs", "provenance", "sweeps")
RESERVED_IN_DATASETS = ("animations", "figures", "notebooks")


def spelled(name: str) -> str:
    """A user's name for a track or a sweep as it stands in paths: braces would be wildcards."""
    return name.replace("{", "%7B").replace("}", "%7D")
