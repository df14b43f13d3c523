"""Commands that make and run recipes."""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from espemg.jobs.launchers.arguments import USAGE


def register(commands: Any) -> None:
    new = commands.add_parser("new-recipe", help="lay out a recipe folder")
    new.add_argument("folder", type=Path)
    new.add_argument("--from", dest="source", default="TEMPLATE", help="the recipe to copy (default: the template)")
    new.set_defaults(handler=_new_recipe)

    simulate = commands.add_parser("simulate", help="write a simulated corpus for the demo recipe's --corpus")
    simulate.add_argument("folder", type=Path)
    for name in ("sentences", "sessions", "channels", "seed"):
        simulate.add_argument(f"--{name}", type=int, default=argparse.SUPPRESS, metavar="N")
    simulate.add_argument("--rate", type=float, default=argparse.SUPPRESS, metavar="HZ")
    simulate.set_defaults(handler=_simulate)

    summary = "list the earlier models and results that experiments keep, with their sizes, and delete them"
    clean = commands.add_parser("clean", help=summary, description=summary)
    clean.add_argument("folders", type=Path, nargs="+", metavar="FOLDER", help="experiments, or work dirs")
    clean.add_argument("--all", action="store_true", help="the current models and results too; data/ always stays")
    clean.add_argument("--yes", action="store_true", help="do not ask; without a terminal, nothing else deletes")
    clean.set_defaults(handler=_clean)

    commands.add_parser("launch", help="run jobs here or on a cluster, as Kaldi's run.pl and slurm.pl do", usage=USAGE)

    # These two serve egs/TEMPLATE/stages.sh and its jobs, and are not listed.
    run = commands.add_parser("run")
    for name in (
        "recipe",
        "conf",
        "work-dir",
        "corpus",
        "sessions",
        "tag",
        "cmd",
        "command",
        "nj",
        "ngpu",
        "nodes",
        "stage",
        "stop-stage",
    ):
        run.add_argument(f"--{name}", default="")
    run.add_argument("--force", default="false")
    run.add_argument("--choose", default="false")
    run.add_argument("--override", action="append", default=[])
    run.add_argument("--option", action="append", default=[])
    run.set_defaults(handler=_run)
    job = commands.add_parser("job")
    job.add_argument("plan", type=Path)
    job.add_argument("number", type=int)
    job.add_argument("ranked_task", nargs="?")
    job.set_defaults(handler=_job)


def _new_recipe(arguments: argparse.Namespace) -> None:
    from espemg.recipe.layout import lay_out

    lay_out(arguments.folder, arguments.source)
    print(f"Made the recipe. Start it with {arguments.folder.absolute() / 'run.sh'}")


def _simulate(arguments: argparse.Namespace) -> None:
    from espemg.core.files import require_new_folder
    from espemg.core.settings import build
    from espemg.data.corpus import CorpusWriter
    from espemg.simulation.english import Simulation, simulate

    settings = build(Simulation, {k: v for k, v in vars(arguments).items() if k not in ("folder", "handler")})
    require_new_folder(arguments.folder)
    out = CorpusWriter(arguments.folder)
    simulate(settings, out)
    out.finish()
    print(f"Wrote a simulated corpus to {arguments.folder}")


def _clean(arguments: argparse.Namespace) -> None:
    from espemg.recipe.cleaning import deletable

    with deletable(arguments.folders, arguments.all) as items:
        if not items:
            print("There are no earlier versions to delete.")
            return
        for item in items:
            print(f"{item.size / 1e6:9.1f} MB  {item.path}  ({item.what})")
        print(f"{sum(item.size for item in items) / 1e6:9.1f} MB  in all", flush=True)
        if not arguments.yes and sys.stdin.isatty():
            print("Delete these? [y/N] ", end="", flush=True)
            arguments.yes = sys.stdin.readline().strip().lower() in ("y", "yes")
        for item in items if arguments.yes else ():
            item.delete()
    print("Deleted." if arguments.yes else "Nothing was deleted. To delete these, add --yes.")


def _run(arguments: argparse.Namespace) -> None:
    from espemg.jobs.launchers.local import cores
    from espemg.recipe.choosing import choose_and_run, reason_not_to_choose
    from espemg.recipe.config import load_config
    from espemg.recipe.experiment import Experiment, Options
    from espemg.recipe.run import run

    recipe = Path(arguments.recipe).absolute()
    # The user's own folder comes first, then the recipe's.
    conf = Path(arguments.conf)
    conf = recipe / conf if not conf.exists() and (recipe / conf).exists() else conf
    config = load_config(conf, recipe / "conf", arguments.override)
    first, last = int(arguments.stage), int(arguments.stop_stage)
    options = Options(
        recipe,
        Path(arguments.work_dir or recipe).expanduser().resolve(),
        arguments.tag or conf.stem,
        Path(arguments.corpus).expanduser().resolve() if arguments.corpus else None,
        tuple(sorted(set(arguments.sessions.replace(",", " ").split()))),
        int(arguments.nj or min(8, cores())),
        int(arguments.ngpu),
        arguments.cmd,
        arguments.command,
        int(arguments.nodes),
        dict(option.split("=", 1) for option in arguments.option),
        first,
        time.time() if arguments.force == "true" else 0.0,
    )
    if arguments.choose == "true":
        if not (reason := reason_not_to_choose(options, conf, arguments.override)):
            choose_and_run(replace(options, chooses_system=True), conf, arguments.override, first, last)
            return
        print(reason)
    run(Experiment(options, config), first, last)


def _job(arguments: argparse.Namespace) -> None:
    from espemg.recipe.job import run_recipe_job

    run_recipe_job(arguments.plan, arguments.number, arguments.ranked_task)
