"""Write `fixtures/0.1` with commit fef2770, or `fixtures/0.2` with ae12856:

    git worktree add ../release ae12856
    R=../release; PYTHONPATH=$R/model:$R/hw:$R/sim python tests/released/make_fixtures.py

The fixtures are what users of a release have stored. Never remake them with a later gpirs.
"""

import ast
import contextlib
import inspect
import io
import json
import pickle
import pkgutil
import re
import shlex
import shutil
import tarfile
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np
import typer

import gpirs
from gpirs import Config
from gpirs_hw import Core
from gpirs_sim.cli import _application, main
from gpirs_sim.study import Study, runner, tune

RELEASE = Path(gpirs.__file__).parents[2]
FIRST = not hasattr(Config, "revision")
SIGNALS = import_module("gpirs.algorithm.signals" if FIRST else "gpirs.signals").SIGNALS
PAIRS = [[0, 1], [2, 3]]
# name: antennas, users, groups, configuration
CASES = {
    "default": (6, 4, [], Config()),
    "two_layers": (6, 4, PAIRS, Config()),
    "expected": (4, 3, [], Config(objective="expected")),
    "expected_two_layers": (3, 4, PAIRS, Config(objective="expected", width=14)),
    "even": (4, 2, [], Config(5, 12, "bound", 4, 3, "even", 9)),
    "floor": (2, 4, [[3, 0]], Config(3, 9, rounding="floor", log_fraction=6)),
    "wide": (3, 2, [], Config(width=26, log_fraction=14)),
    "many_antennas": (10, 2, [], Config()),
    "every_signal": (3, 3, [], Config(widths={s: 12 + n % 7 for n, s in enumerate(SIGNALS)})),
}
SMALL = "--antennas 2 --users 2"
STUDIES = {
    "default_sweeps": f"study {SMALL} --snr-db 5 --count 528 --workers 1",
    "every_signal": f"study {SMALL} --snr-db 5 --count 528 --workers 1 --signal all --width 10",
}
UNITS = {"core": f"{SMALL} --iterations 2 --width 12", "block": f"{SMALL} --width 12 --unit block"}
if not FIRST:  # `digests.py` holds the bits of every option, so these are for the formats
    CASES = {
        "default": CASES["default"],
        "even": (4, 2, [], Config(5, 12, "expected", 4, 3, "even", 9, error_series=3)),
        "white": (4, 4, PAIRS, Config(errors="white", power="antenna")),
        "every_signal": CASES["every_signal"],
    }
    STUDIES = {
        "sweep": f"study {SMALL} --snr-db 5 --count 528 --workers 1 --width 10,12 --series 3,4",
        "scheduled": f"study {SMALL} --snr-db 5,20 --count 528 --workers 1 --errors white "
        "--power antenna --weights 1,2 --max-rate 3 --compare rzf-equal,sdma",
    }
    TINY = f"{SMALL} --iterations 1 --series 2 --width 12"
    UNITS = {
        "core": f"{TINY} --lanes 2 --processors 2 --pairs --errors white",
        "radio": f"{TINY} --lanes 1 --interface radio --bus-width 128 --name precoder",
        "block": UNITS["block"],
    }
# Since 0.2 a name is public if its module exports it or the docs show it. They describe these
# modules and classes whole.
DESCRIBED = (
    *(
        "gpirs.arrays.logs",
        "gpirs.arrays.values",
        "gpirs.api.FixedPoint",
        "gpirs.fixed.model.Words",
    ),
    *("gpirs.algorithm.cell.Cell", "gpirs.algorithm.directions.Directions"),
    *("gpirs.algorithm.best.Best", "gpirs_hw.frames.Framing", "gpirs_sim.cosim.api"),
)


def run(command):
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(shlex.split(command)) == 0, command


def save_json(name, value):
    Path(name).write_text(json.dumps(value, indent=0, ensure_ascii=False) + "\n", "utf-8")


def configurations():
    """Each file, with problems and their codes. One problem has a user of zeros."""
    Path("configurations").mkdir()
    for seed, (name, (antennas, users, groups, config)) in enumerate(CASES.items()):
        channel, error_cov = gpirs.channels.one_ring(5, antennas, users, seed=seed)
        channel, error_cov = channel.astype(np.complex64), error_cov.astype(np.complex64)
        error_cov[3] = channel[2, -1] = error_cov[2, -1] = 0
        if getattr(config, "errors", "") == "white":
            error_cov = error_cov[..., :1, :1].real * np.eye(antennas, dtype=np.complex64)
        snr_db = np.array([0, 10, 20, 30, 40])
        codes = gpirs.fixed_point(channel, snr_db, error_cov, groups, config)
        config.save(f"configurations/{name}.toml")
        np.savez_compressed(
            f"configurations/{name}.npz",
            channel=channel,
            error_cov=error_cov,
            snr_db=snr_db,
            groups=json.dumps(groups),
            inputs=codes.inputs.codes,
            outputs=codes.outputs.codes,
            saturated=codes.saturated,
        )
    Path("even.pickle").write_bytes(pickle.dumps(CASES["even"][3]))


def results():
    np.save("channels.npy", gpirs.channels.rayleigh(6, 3, 2).channel.reshape(2, 3, 2, 3))
    for suffix in "npz", "mat":
        flags = "--axes batch,batch,user,antenna --snr-db 15 --error-var 0.05 --groups 0,1"
        flags += "" if FIRST else " --weights 1,2 --max-rate 3 --errors white --power antenna"
        run(f"solve channels.npy {flags} --width 14 --out result.{suffix}")


def frames():
    """What the default 6×4 core was sent, with 0 and with 3 as the iteration count."""
    channel, error_cov = gpirs.channels.one_ring(16, seed=20)
    channel, error_cov = channel.astype(np.complex64), error_cov.astype(np.complex64)
    snr_db, framing = np.tile([0, 10, 20, 30], 4), Core().framing
    codes = gpirs.fixed_point(channel, snr_db, error_cov).inputs.codes
    sent = framing.frames(codes, np.repeat([0, 3], [12, 4]))
    problems = {"channel": channel, "error_cov": error_cov, "snr_db": snr_db}
    np.savez_compressed("frames.npz", **problems, sent=sent, answers=framing.answers(sent))


def records():
    """A slot for a radio core, with its answers, as the bytes that a DMA engine moved."""
    from gpirs import radio

    channel, error_cov = gpirs.channels.one_ring(6, 2, 2, seed=21)
    config = Config(iterations=1, series=2, width=12)  # that of generated/radio
    core = radio.Records(2, 2, config=config)
    slot = radio.pack(core, channel, 20, error_cov, weights=[1, 3], max_rate=4.5).tobytes()
    Path("slot.bin").write_bytes(slot)
    Path("answers.bin").write_bytes(radio.exchange(core, slot).tobytes())


def accuracy():
    """The table of `gpirs reproduce --accuracy`, on few draws of one kind of channel."""
    from gpirs_sim.reproduce import accuracy

    with mock.patch.multiple(accuracy, RAYLEIGH=[(4, 4)], ONE_RING=(), MOST_DRAWS=16):
        run("reproduce --accuracy --workers 1 --out .")
    Path("accuracy.md").unlink()


def studies():
    """Each study finished, and broken off at its first checkpoint."""
    save = runner.Tally.save

    def save_and_stop(tally, path):
        save(tally, path)
        assert 0 < tally.done < tally.plan.count
        raise KeyboardInterrupt

    for name, command in STUDIES.items():
        folder = Path("studies", name)
        run(f"{command} --out finished")
        with mock.patch.object(runner.Tally, "save", save_and_stop):
            assert main([*command.split(), "--out", str(folder)]) != 0
        record = json.loads(Path("finished/study.json").read_text("utf-8"))
        del record["signals"]  # half a megabyte
        (folder / "study.json").write_text(json.dumps(record), "utf-8")
        (folder / "command.txt").write_text(command + "\n")
        shutil.rmtree("finished")
    pack("studies")


def tuning():
    found = tune(Study(antennas=2, users=1, count=16, max_loss=5), workers=1)
    found.best.config.save("tuned.toml")
    save_json("tuning.json", found.to_dict())


def generated():
    for name, flags in UNITS.items():
        run(f"generate {flags} --out generated/{name}")
    pack("generated")


def pack(folder):
    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    kind = "gz" if FIRST else "xz"
    with tarfile.open(f"{folder}.tar.{kind}", f"w:{kind}") as archive:
        archive.add(folder, filter=anonymous)
    shutil.rmtree(folder)


def interface():
    """Every module with its public names, and every command's flags."""
    names = {}
    for package in map(import_module, ("gpirs", "gpirs_hw", "gpirs_sim")):
        below = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for name in package.__name__, *(found.name for found in below):
            if not name.endswith("__main__"):
                names[name] = dict(public(import_module(name)))
    commands = typer.main.get_command(_application()).commands
    flags = {
        name: " ".join(flag for p in command.params for flag in p.opts + p.secondary_opts)
        for name, command in commands.items()
    }
    save_json("interface.json", {"names": names, "flags": flags, "signals": " ".join(SIGNALS)})


def public(module):
    """Each name with its parameters, or with None if it takes none from its caller."""
    defined = list(getattr(module, "__all__", ()))
    for node in ast.parse(Path(module.__file__).read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            defined += [n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)]
    for name in sorted({name for name in defined if not name.startswith("_")}):
        if not (FIRST or shown(module, name)):
            continue
        value = getattr(module, name)
        yield name, parameters(value)
        if inspect.isclass(value) and (value.__module__ == module.__name__ or not FIRST):
            owners = [value] if FIRST else [c for c in value.mro() if "gpirs" in c.__module__]
            members = {member for owner in owners for member in vars(owner)}
            for member in sorted(member for member in members if not member.startswith("_")):
                yield f"{name}.{member}", parameters(getattr(value, member))


def shown(module, name):
    """Whether the module exports the name, or the docs show it."""
    path, text = module.__name__, "".join(page.read_text("utf-8") for page in pages())
    return bool(
        name in getattr(module, "__all__", ())
        or {path, f"{path}.{name}"} & {*DESCRIBED}
        or re.search(rf"from {path} import .*\b{name}\b|\b{path.split('.')[-1]}\.{name}\b", text)
    )


def pages():
    return RELEASE / "README.md", *sorted((RELEASE / "docs").glob("*.md"))


def parameters(value):
    """Such as "a b= * c=": `=` marks a default, and `*` the start of those given by name only."""
    ours = str(getattr(value, "__module__", "")).startswith("gpirs")
    if not (ours and (inspect.isroutine(value) or inspect.isclass(value))):
        return None
    try:
        signature = inspect.signature(value)
    except ValueError:  # a class that keeps a built-in's constructor
        return None
    words = []
    for p in signature.parameters.values():
        if p.kind == p.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            words.append(p.name + "=" * (p.default is not p.empty))
    return " ".join(words)


def examples():
    """Each page's Python blocks and `gpirs` lines, in order. Those in `text` blocks take long."""
    by_page = {}
    for page in pages():
        blocks = re.findall(
            r"^```(python|sh|text)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
        )
        for language, code in blocks:
            lines = code.replace("\\\n", " ").splitlines()
            found = [code] if language == "python" else [x for x in lines if x.startswith("gpirs ")]
            by_page.setdefault(page.name, []).extend([language, each] for each in found)
    save_json("examples.json", by_page)


if __name__ == "__main__":
    assert FIRST or Config().revision == 2, "this is not one of the releases"
    folder = Path(__file__).with_name("fixtures") / ("0.1" if FIRST else "0.2")
    folder.mkdir()
    with contextlib.chdir(folder):
        for make in configurations, results, frames, studies, tuning, generated:
            make()
        for make in interface, examples, *(() if FIRST else (records, accuracy)):
            make()
