"""A digest of everything that can change a run's outcome, so that old runs never answer a new question."""

import dataclasses
from collections.abc import Sequence

from analysis.studies.code_files import our_code, users_code
from analysis.studies.jobs import Job, named_code
from sim.core.digests import digest
from sim.inputs.scenario import Scenario

_ONLY_FOR_THE_RECORD = ("settings", "notes", "warnings")


def fingerprint(scenario: Scenario, jobs: Sequence[Job] = ()) -> str:
    """Of the scenario's content, our code, and the user's own code that the scenario or a job's scheme names."""
    return digest([content_digest(scenario), our_code(), users_code(named_code(scenario, jobs))])


def content_digest(scenario: Scenario) -> str:
    fields = [field.name for field in dataclasses.fields(scenario) if field.name not in _ONLY_FOR_THE_RECORD]
    return digest({name: getattr(scenario, name) for name in fields})
