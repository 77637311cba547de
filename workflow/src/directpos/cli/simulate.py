"""`directpos simulate`."""

import argparse

from directpos.cli.options import add_settings_options, refuse_clashes, settings_from, user_path
from directpos.formats.netcdf import write_dataset
from directpos.formats.recording import write_recording
from directpos.simulation.settings import SimulationSettings
from directpos.simulation.sounder import simulate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=user_path, required=True, help="the recording to write")
    parser.add_argument("--links", type=user_path, help="also write the links' true state")
    add_settings_options(parser, "the hall, the sounder, its faults and the route")


def run(arguments: argparse.Namespace) -> None:
    refuse_clashes([arguments.out, arguments.links], arguments.settings)
    simulation = simulate(settings_from(arguments, SimulationSettings))
    write_recording(arguments.out, simulation.recording)
    if arguments.links:
        write_dataset(arguments.links, simulation.links(), "links")
