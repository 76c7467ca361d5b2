"""The options that commands share, so that each means the same everywhere.

A command gives the default: `antennas: options.Antennas = 6`, `config: options.ConfigFile = None`.
`gpirs_sim.cli.inputs` turns the values into groups, a Config and problems.
"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from gpirs.base.limits import MAX_ANTENNAS, MAX_ITERATIONS, MAX_USERS

_PROBLEM = "Problem"
Antennas = Annotated[
    int,
    Option(
        "--antennas", min=1, max=MAX_ANTENNAS, help="Transmit antennas.", rich_help_panel=_PROBLEM
    ),
]
Users = Annotated[
    int,
    Option("--users", min=1, max=MAX_USERS, help="Users served at once.", rich_help_panel=_PROBLEM),
]
UserAntennas = Annotated[
    int, Option("--user-antennas", min=1, help="Antennas of each user.", rich_help_panel=_PROBLEM)
]
Rank = Annotated[
    int,
    Option("--rank", min=1, help="The most layers that one user gets.", rich_help_panel=_PROBLEM),
]
Groups = Annotated[
    str,
    Option(
        "--groups",
        metavar="0,1/2,3",
        help="Disjoint groups of users, counted from 0, that each share a stream.",
        show_default=False,
        rich_help_panel=_PROBLEM,
    ),
]
SnrDb = Annotated[
    float,
    Option("--snr-db", help="Total transmit power over noise, in dB.", rich_help_panel=_PROBLEM),
]
Training = Annotated[
    float,
    Option(
        "--training",
        min=0,
        help="Pilot energy of generated channels; more gives better estimates.",
        rich_help_panel=_PROBLEM,
    ),
]
Count = Annotated[int, Option("--count", min=1, help="Problems to run.", rich_help_panel=_PROBLEM)]
Seed = Annotated[
    int, Option("--seed", min=0, help="Seed of the random draws.", rich_help_panel=_PROBLEM)
]
Weights = Annotated[
    str | None,
    Option(
        "--weights",
        metavar="1,2,0|NAME|FILE[:NAME]",
        help="Each user's weight in the sum rate; 0 leaves a user out.",
        rich_help_panel=_PROBLEM,
    ),
]
MaxRate = Annotated[
    str | None,
    Option(
        "--max-rate",
        metavar="NUMBER|NAME|FILE[:NAME]",
        help="The most bit/s/Hz that a stream can use, such as 7.4 for 256-QAM.",
        rich_help_panel=_PROBLEM,
    ),
]

_CONFIG = "Configuration"
ConfigFile = Annotated[
    Path | None,
    Option("--config", help="A TOML configuration; flags override it.", rich_help_panel=_CONFIG),
]
Objective = Annotated[
    Literal["bound", "expected"] | None,
    Option(
        "--objective",
        help="Maximise the paper's rate bound (the default), or the expected rate.",
        rich_help_panel=_CONFIG,
    ),
]
Iterations = Annotated[
    int | None,
    Option(
        "--iterations",
        min=1,
        max=MAX_ITERATIONS,
        help="Power iterations per problem.",
        rich_help_panel=_CONFIG,
    ),
]
Width = Annotated[
    int | None, Option("--width", help="Word length in bits.", rich_help_panel=_CONFIG)
]
Series = Annotated[
    int | None,
    Option("--series", help="Factors in the main Neumann series.", rich_help_panel=_CONFIG),
]
ErrorSeries = Annotated[
    int | None,
    Option(
        "--error-series",
        help="Factors in the series that inverts the error covariances.",
        rich_help_panel=_CONFIG,
    ),
]
CommonSeries = Annotated[
    int | None,
    Option(
        "--common-series",
        help="Factors in the series of the common stream.",
        rich_help_panel=_CONFIG,
    ),
]
LogFraction = Annotated[
    int | None,
    Option("--log-fraction", help="Fraction bits of the logarithms.", rich_help_panel=_CONFIG),
]
Revision = Annotated[
    int | None,
    Option(
        "--revision",
        help="Of the arithmetic: 3 (the default), 2 for the bits of gpirs 0.2, or 1 for 0.1's.",
        rich_help_panel=_CONFIG,
    ),
]
Errors = Annotated[
    Literal["full", "white"] | None,
    Option(
        "--errors",
        help="What the core takes for each user: a covariance (the default), or one variance, "
        "which is far cheaper with many antennas.",
        rich_help_panel=_CONFIG,
    ),
]
Power = Annotated[
    Literal["total", "antenna"] | None,
    Option(
        "--power",
        help="Limit the total power (the default), or each of N antennas to 1/N.",
        rich_help_panel=_CONFIG,
    ),
]
Common = Annotated[
    Literal["all", "some", "none"] | None,
    Option(
        "--common",
        help="Who decodes the common stream: all (the default); some, with --residual; or none, "
        "as with today's phones.",
        rich_help_panel=_CONFIG,
    ),
]
Utility = Annotated[
    Literal["sum", "fair", "guaranteed"] | None,
    Option(
        "--utility",
        help="Maximise the weighted sum rate (the default), the least user's rate, or the sum with "
        "every user at its --min-rate.",
        rich_help_panel=_CONFIG,
    ),
]
Parts = Annotated[
    str | None,
    Option(
        "--parts",
        metavar="MODULE:NAME",
        help="Your own Parts of the algorithm, from a module or a .py file.",
        rich_help_panel=_CONFIG,
    ),
]

_HARDWARE = "Hardware"
Unit = Annotated[
    Literal["core", "block", "beamformer"],
    Option(
        "--unit",
        help="The whole precoder, one block update, or the beamformer that applies the precoders.",
        rich_help_panel=_HARDWARE,
    ),
]
Lanes = Annotated[
    int | None,
    Option(
        "--lanes",
        min=1,
        help="Parallel complex multipliers; more take fewer cycles and never change a bit.",
        rich_help_panel=_HARDWARE,
    ),
]

Out = Annotated[Path, Option("--out", help="Where to write the result.")]
OptionalOut = Annotated[Path | None, Option("--out", help="Where to write the result.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object on standard output.")]

_FORMATS = "Channels in a .npy, .npz, .mat, Octave, HDF5, CSV or .xlsx file."
File = Annotated[Path, Argument(metavar="FILE", help=_FORMATS)]
OptionalFile = Annotated[
    Path | None, Argument(metavar="FILE", help=f"{_FORMATS} Without it they are generated.")
]

_FILE = "Reading FILE"
Var = Annotated[
    str | None,
    Option("--var", metavar="NAME", help="The variable with the channels.", rich_help_panel=_FILE),
]
Axes = Annotated[
    str | None,
    Option(
        "--axes",
        metavar="antenna,user,batch",
        help="What each axis of the array is: batch, user, antenna, iq (real and imaginary), "
        "polar, rx-antenna or transmitter. A panel's axes are each antenna, slowest first.",
        rich_help_panel=_FILE,
    ),
]
Layout = Annotated[
    Literal["sionna", "sionna-uplink", "deepmimo", "deepmimo-nr", "nr"] | None,
    Option(
        "--layout",
        metavar="TOOL",
        help="In place of --axes, the tool that made the array: sionna, sionna-uplink, deepmimo, "
        "deepmimo-nr, or nr for MATLAB's 5G Toolbox.",
        rich_help_panel=_FILE,
    ),
]
RxAntenna = Annotated[
    str | None,
    Option(
        "--rx-antenna",
        metavar="INDEX|all",
        help="Which of each user's antennas to take, from 0; all makes a user of each.",
        rich_help_panel=_FILE,
    ),
]
Transmitter = Annotated[
    int | None,
    Option("--transmitter", help="Which transmitter to take, from 0.", rich_help_panel=_FILE),
]
Conjugate = Annotated[
    bool,
    Option(
        "--conjugate",
        help="The file holds the vectors h of y = h^H x, not the H of y = Hx.",
        rich_help_panel=_FILE,
    ),
]
Normalize = Annotated[
    bool,
    Option("--normalize", help="Scale each problem to unit mean gain.", rich_help_panel=_FILE),
]
ErrorCov = Annotated[
    str | None,
    Option(
        "--error-cov",
        metavar="NAME|FILE[:NAME]",
        help="Covariances of the estimation error: a variable of FILE, or a second file.",
        rich_help_panel=_FILE,
    ),
]
ErrorVar = Annotated[
    str | None,
    Option(
        "--error-var",
        metavar="NUMBERS|NAME|FILE[:NAME]",
        help="Variance of the estimation error per antenna, in the units of FILE.",
        rich_help_panel=_FILE,
    ),
]
