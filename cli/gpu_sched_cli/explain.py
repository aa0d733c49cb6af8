"""gpu-sched explain"""

from typing import Any

import click

from gpu_sched.errors import errors_of
from gpu_sched_cli import options as shared
from gpu_sched_cli.grouped_help import GroupedOptions
from gpu_sched_cli.terminal import show, show_json


@click.command(cls=GroupedOptions)
@click.argument("file")
@click.argument("plan")
@shared.job
@shared.objective
@shared.reading
@shared.as_json
def explain(file: str, plan: str, job: str, as_json: bool, **keywords: Any) -> None:
    """Say why a job finishes when it does.

    It shows where the job's time goes in PLAN, which is a plan of the jobs in FILE.
    """
    from gpu_sched.formats.sequences import sequence_from
    from gpu_sched.planning import explaining
    from gpu_sched.report.answers import explanation_in_words, explanation_json

    instance = shared.read_instance(file, keywords, "explain")
    own, operations = shared.job_named(job, instance, file), sequence_from(plan, instance)
    with errors_of(f"{file}: "):
        found = explaining.explain(
            instance, operations, own, keywords["objective"], keywords["idle"]
        )
    show_json(explanation_json(found)) if as_json else show(explanation_in_words(found, instance))
