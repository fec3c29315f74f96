"""The jobs that a study's cases need, each under an ID that follows from what it computes.

IDs name the folders of stored results: if a release changed one, users' finished studies would run again.
"""

from functools import cache
from typing import Any

from ..case.data import Data
from ..case.data_files import data_files
from ..case.loading import identity_of
from ..case.schema import Case, Shape, placing_of
from ..errors import InputError
from ..progress import say
from .plan import Job, digest, file_digest
from .sizing import FAILING_RUN, Sizer, UnusableData

SIMULATED_SECTIONS = ("body", "truth", "synthetic")
"""The sections of a case that settle its simulated data."""


class Jobs:
    """Collects the ``simulations``, ``measured`` files and ``runs`` of a `Plan`. Equal jobs are one job."""

    def __init__(self, sizer: Sizer) -> None:
        self.simulations: dict[str, Job] = {}
        self.measured: dict[str, str | dict[str, str]] = {}
        self.runs: dict[str, Job] = {}
        self._sizer = sizer
        self._file_digest = cache(file_digest)
        self._data_faults: dict[str, str] = {}
        """What is wrong with the data of the runs that will fail, by run ID."""

    def add(self, case: Case) -> str:
        """Add the jobs that the case needs, and return the ID of its inversion."""
        settings = identity_of(case)
        data_id = self._add_simulation(case, settings) if case.data.file is None else self._add_files(case.data)
        settings.pop("synthetic", None)  # it acts through the data alone
        run_id = digest([settings, data_id])
        if run_id in self.runs:
            return run_id

        try:
            size = self._sizer.inversion(case, data_id)
        except UnusableData as fault:
            self._data_faults[run_id] = str(fault)
            size = FAILING_RUN
        self.runs[run_id] = Job(case=case.to_yaml(), mem_mb=size.mem_mb, runtime=size.runtime, data=data_id)
        return run_id

    def _add_simulation(self, case: Case, settings: dict[str, Any]) -> str:
        sections = {section: settings.get(section) for section in SIMULATED_SECTIONS}
        if "conditions" in settings:  # the paper's set-up keeps the IDs that it had without this section
            sections["conditions"] = settings["conditions"]
        if placing := placing_of(case):
            sections["shape"] = placing
        data_id = digest(sections)
        if data_id not in self.simulations:
            size = self._sizer.simulation(case)
            shape = Shape(**placing)
            alone = Case(
                body=case.body, conditions=case.conditions, truth=case.truth, synthetic=case.synthetic, shape=shape
            )
            self.simulations[data_id] = Job(case=alone.to_yaml(), mem_mb=size.mem_mb, runtime=size.runtime)
        return data_id

    def _add_files(self, settings: Data) -> str:
        """The ID of a record's files. The names of several count too, since a case may name a channel by its file."""
        files = data_files(settings)
        ids = [self._file_digest(file) for file in files]
        if len(files) == 1:
            self.measured.setdefault(ids[0], str(files[0]))
            return ids[0]
        data_id = digest([[file.name for file in files], ids])
        self.measured.setdefault(data_id, dict(zip(map(str, files), ids, strict=True)))
        return data_id

    def report_bad_data(self) -> None:
        """Warn of the runs that their data will fail, or refuse the study if those are all its runs."""
        faults = list(dict.fromkeys(self._data_faults.values()))
        if len(self._data_faults) == len(self.runs):
            raise InputError(faults[0])
        for fault in faults:
            say(f"warning: the runs on these data will fail: {fault}")
