"""Kaldi's conf/slurm.conf and conf/queue.conf, which turn a launcher's options into a scheduler's."""

import re
import shlex
from collections.abc import Mapping
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.text_files import read_lines


def submit_command(path: Path, options: Mapping[str, str], optional: tuple[str, ...] = ()) -> list[str]:
    """The file's command with what each option stands for. A rule for an exact value outranks one for `*`."""
    command, rules, defaults = [], dict[tuple[str, str], str](), dict[str, str]()
    for number, line in read_lines(path):
        line = re.sub(r"\s*#.*", "", line)
        try:
            if match := re.fullmatch(r"command\s+(.+)", line):
                command = shlex.split(match[1])
            elif match := re.fullmatch(r"option\s+([^=\s]+)=(\S+)\s*(.*)", line):
                rules[match[1].replace("-", "_"), match[2]] = shlex.join(shlex.split(match[3]))
            elif match := re.fullmatch(r"default\s+([^=\s]+)=(\S+)", line):
                defaults[match[1].replace("-", "_")] = match[2]
            elif line:
                raise ValueError
        except ValueError:
            raise EspemgError(
                f"{path}, line {number}: '{line}' is not 'command ...', 'option name=value ...' or "
                "'default name=value'. Correct it."
            ) from None
    if not command:
        raise EspemgError(f"{path}: has no 'command' line. Add one, such as 'command sbatch --export=ALL'.")
    for name, value in {**defaults, **options}.items():
        rule = rules.get((name, value), rules.get((name, "*")))
        if rule is None and name not in optional:
            raise EspemgError(f"{path}: has no rule for --{name.replace('_', '-')} {value}. Add 'option {name}=* ...'.")
        command += [word.replace("$0", value) for word in shlex.split(rule or "")]
    return command
