"""config/config.yaml and the schema restate the models, and must not drift from them."""

import json
from pkgutil import resolve_name

import jsonschema
import pytest

from directpos.evaluation.settings import EvaluationSettings
from directpos.pipeline.schema import config_schema
from directpos.pipeline.settings import Config
from directpos.simulation.settings import DEFAULT_TRACKS, SimulationSettings
from directpos.sources.yaml_file import read_yaml
from directpos.studies import STUDIES
from directpos.tracking.methods import METHODS
from workflow_runs import ROOT

SCHEMA = ROOT / "workflow" / "schemas" / "config.schema.json"


def test_config_file_shows_every_default_of_the_models(defaults):
    expected = Config().model_dump(mode="json") | {
        "settings": {name: way.settings().model_dump(mode="json") for name, way in METHODS.items()},
        "evaluation": EvaluationSettings().model_dump(mode="json"),
        "studies": {name: resolve_name(m)().model_dump(mode="json") for name, m in STUDIES.items()},
    }
    assert defaults | {"datasets": {}} == expected


def test_config_file_shows_the_simulators_defaults(defaults):
    simulation = SimulationSettings(**DEFAULT_TRACKS["los1"])
    expected = simulation.model_dump(mode="json", exclude={"route", "seed"})
    assert {key: defaults["datasets"]["hall"][key] for key in expected} == expected


def test_stored_schema_is_that_of_the_models():
    cure = "python -m directpos.pipeline.schema > workflow/schemas/config.schema.json"
    assert json.loads(SCHEMA.read_bytes()) == config_schema(), f"run: {cure}"


def test_schema_takes_the_shipped_configs_and_no_mistyped_key():
    validator = jsonschema.Draft202012Validator(config_schema())
    for path in ROOT.glob("config/*.yaml"):
        validator.validate(read_yaml(path))
    track = {"settings": {"paper": {"particels": 1}}}
    with pytest.raises(jsonschema.ValidationError, match="particels"):
        validator.validate({"datasets": {"mine": {"tracks": {"walk": track}}}})
