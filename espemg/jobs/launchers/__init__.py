"""`espemg launch`: runs jobs here or sends them to a queue, with the arguments and logs of Kaldi's launchers."""

from espemg.jobs.launchers.arguments import parse


def launch(words: list[str]) -> int:
    from espemg.jobs.launchers import local, queue

    jobs = parse(words)
    return jobs.report(queue.run(jobs) if "queue" in jobs.options else local.run(jobs))
