"""Show a run to a person: its progress, its jobs' notes, and at the end its verdicts or the causes of its failure.

This listens to Snakemake's logger, as a logger plugin would. A plugin would have to be installed and named on the
command line, and could not tell a run from a dry run. Snakemake's own log file stays complete.
"""

import logging
import os
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import snakemake.logging
from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from heatsphere.errors import ERROR
from heatsphere.notes import WARNING
from heatsphere.paper.workflow_config import WorkflowConfig
from heatsphere.pipeline.announcements import (
    closing_summary,
    default_config_notice,
    pending_downloads,
    target_files,
    unknown_targets,
)
from heatsphere.pipeline.logs import RELAYED, TERMINATED, LogReader
from heatsphere.pipeline.progress import ProgressBar, ProgressLines, is_live, show, wrapped

STEPS = {
    "fetch_data": "fetching",
    "read_data": "reading",
    "plan_tasks": "planning",
    "write_feature_files": "writing the features",
    "choose_samples": "choosing samples",
    "write_representative_file": "writing the representatives",
    "cross_validate": "cross-validating",
    "try_method": "trying your method",
    "cross_validate_method": "cross-validating your method",
    "summarise": "summarising",
    "vc_bounds": "bounding the VC dimension",
    "fit_models": "fitting the model",
    "report_survey": "writing the report",
    "plot_dataset": "plotting",
    "plot_left_out": "plotting",
    **dict.fromkeys(["plot_roc", "plot_predictions", "plot_components"], "plotting the model"),
    "cohort_parts": "drawing the figures",
    "paper_table": "writing the tables",
    "paper_figure": "drawing the figures",
    "paper_claims": "judging the claims",
    "report_dataset": "writing the report",
    "report_run": "writing the report",
    "verify": "verifying",
}
# What Snakemake says about any failed job, whatever the cause.
GENERIC_ERRORS = ("CalledProcessError", "Exiting because a job execution failed", "At least one job did not complete")
VERBOSE_HINT = "--verbose shows all that Snakemake knows."
INTERRUPTED = ("Terminating processes on user request", "Will exit after finishing")  # by Ctrl-C, and by SIGTERM
NO_CAUSE = "If no cause is shown, it may have been killed for lack of memory."
SIGTERM_SIGNS = ("Signals.SIGTERM", "exit status 143")  # in Snakemake's error, for a job that could not say so itself
REFRESH_SECONDS = 0.5


def install_progress(workflow: Any, config: WorkflowConfig, mirror: str | None) -> None:
    """Replace Snakemake's output with our own once a run starts. Call this from the main Snakefile.

    Commands that start no run, such as --unlock, are left alone.
    """

    def on_record(record: logging.LogRecord) -> bool:
        if _event(record) == LogEvent.WORKFLOW_STARTED and not workflow.output_settings.quiet:
            logger.addHandler(OpeningHandler(workflow, config, mirror))
            _replace_stream_handler(workflow, config)
        return True

    if workflow.is_main_process:
        logger.addFilter(on_record)


def _replace_stream_handler(workflow: Any, config: WorkflowConfig) -> None:
    """Silence Snakemake's handler for the terminal and add ours, unless an option asks for Snakemake's output."""
    options = workflow.output_settings
    if options.dryrun or options.verbose or options.printshellcmds or options.debug_dag or options.show_failed_logs:
        return
    for handler in _snakemakes_handlers():
        if handler.name == "DefaultStreamHandler":  # absent if a logger plugin has the terminal
            handler.setLevel(logging.CRITICAL + 1)
            logger.addHandler(ProgressHandler(workflow, config))


def _snakemakes_handlers() -> list[logging.Handler]:
    """Return the handlers that receive Snakemake's log records."""
    manager = getattr(snakemake.logging, "logger_manager", None)  # older releases keep them behind its queue
    listener = getattr(manager, "queue_listener", None)
    return [*logger.handlers, *getattr(listener, "handlers", ())]


def _event(record: logging.LogRecord) -> LogEvent | None:
    """Return the kind of Snakemake event that a log record reports, if it reports one."""
    return getattr(record, "event", None)


class OpeningHandler(logging.Handler):
    """A log handler that says, before any job starts, whose config this is and what will be downloaded."""

    def __init__(self, workflow: Any, config: WorkflowConfig, mirror: str | None) -> None:
        super().__init__()
        self.workflow, self.config, self.mirror = workflow, config, mirror

    def emit(self, record: logging.LogRecord) -> None:
        lines = []
        if _event(record) == LogEvent.WORKFLOW_STARTED:
            lines = default_config_notice(self.workflow.configfiles, self.workflow.config, self.config)
            for name in self.config.run:
                lines += [f"{WARNING}{name}: {note}" for note in self.config.idle_keys(name)]
            rules = [rule.name for rule in self.workflow.rules]
            known = [rule.name for rule in self.workflow.rules if rule.norun]
            lines += unknown_targets(self.workflow.dag_settings.targets, rules, known)
        elif _event(record) == LogEvent.RUN_INFO:
            names = [job.wildcards.name for job in self.workflow.dag.needrun_jobs() if job.name == "fetch_data"]
            lines = pending_downloads(self.config, sorted(names), self.mirror)
            self.setLevel(logging.CRITICAL)  # a dry run lists its jobs twice
        for line in lines:
            show(line)


@dataclass
class RunningJob:
    """A running job, and the reader of its log."""

    rule: str
    dataset: str | None
    log: LogReader

    def with_dataset(self, text: str) -> str:
        """Return the text with the name of the job's data set before it, unless it has that already."""
        mark = next((mark for mark in (WARNING, ERROR) if text.startswith(mark)), "")  # which stays in front
        rest = text.removeprefix(mark)
        has_name = rest.startswith((f"{self.dataset}:", f"{self.dataset}, task"))
        return f"{mark}{self.dataset}: {rest}" if self.dataset and not has_name else text

    @property
    def step(self) -> str:
        """Return what the job is doing, in words."""
        return self.with_dataset(STEPS.get(self.rule, self.rule.replace("_", " ")))


class ProgressHandler(logging.Handler):
    """A log handler that shows a run's progress, its jobs' notes and its outcome, in place of Snakemake's output."""

    def __init__(self, workflow: Any, config: WorkflowConfig) -> None:
        super().__init__()
        self.workflow, self.config = workflow, config
        self.has_succeeded = False
        self.was_interrupted = False
        self.done = self.total = 0
        self.running: dict[int, RunningJob] = {}
        self.failures: dict[int, str] = {}  # by job, since a retry can succeed
        self.errors: list[str] = []  # Snakemake's own
        self.verification: list[str] = []  # what `verify` says, which is shown last
        self.display: ProgressBar | ProgressLines | None = None
        self.closed = threading.Event()
        self.folder = Path.cwd() if workflow.overwrite_workdir else Path()  # with --directory, show whole paths
        os.environ[RELAYED] = "1"

    def emit(self, record: logging.LogRecord) -> None:
        event, fields, text = _event(record), vars(record), record.getMessage()
        if event == LogEvent.RUN_INFO and not self.display:
            self.total = fields["stats"]["total"]  # the total of Snakemake's progress counts jobs past --until
            self.display = ProgressBar(self.total) if is_live(sys.stderr) else ProgressLines(self.total)
            threading.Thread(target=self._keep_refreshing, daemon=True).start()
        elif event == LogEvent.JOB_INFO and fields["log"] and not self.workflow.touch:  # --touch runs no job
            self._job_started(fields)
        elif event == LogEvent.JOB_FINISHED:
            self._refresh()
            self.running.pop(fields["job_id"], None)
            self.failures.pop(fields["job_id"], None)
        elif event == LogEvent.PROGRESS:
            self.done = fields["done"]
            self.has_succeeded = self.done == self.total
        elif event == LogEvent.JOB_ERROR:
            self._job_failed(fields)
        elif text == NOTHING_TO_BE_DONE_MSG:
            self.has_succeeded = True
            show("Nothing to be done: the results are up to date.")
        elif text.startswith(INTERRUPTED):
            self.was_interrupted = True
        elif record.levelno >= logging.ERROR:
            self.errors.append(text.strip())
        elif record.levelno >= logging.WARNING:
            show(text)

    def _job_started(self, fields: dict[str, Any]) -> None:
        """Begin to follow the job's log."""
        log = self.folder / fields["log"][0]
        log.unlink(missing_ok=True)  # Snakemake does so too, but only after the old one might have been shown
        dataset = fields["wildcards"].get("name")
        self.running[fields["jobid"]] = RunningJob(fields["rule_name"], dataset, LogReader(log))
        self._refresh()

    def _job_failed(self, fields: dict[str, Any]) -> None:
        """Keep the cause of the job's failure, to be shown at the end."""
        self._refresh()
        job = self.running.pop(fields["jobid"], None)
        if job is None:  # Snakemake repeats itself at the end
            return
        if job.log.cause:
            lines = (job.with_dataset(line) if line.startswith(ERROR) else line for line in job.log.cause)
            self.failures[fields["jobid"]] = "\n".join(lines).strip()
        else:
            hint = fields["rule_msg"] or NO_CAUSE
            self.failures[fields["jobid"]] = f"{ERROR}{job.step} failed. {hint} {VERBOSE_HINT}"

    def _keep_refreshing(self) -> None:
        """Refresh the terminal at intervals, until the handler is closed."""
        while not self.closed.wait(REFRESH_SECONDS):
            self.acquire()
            try:
                self._refresh()
            finally:
                self.release()

    def _refresh(self) -> None:
        """Show the running jobs' new notes, and update the progress."""
        for job in self.running.values():
            for note in job.log.read_new_notes():
                if job.rule == "verify":
                    self.verification.append(note)
                else:
                    show(job.with_dataset(note))
        if self.display and not self.closed.is_set():
            steps = dict.fromkeys(job.step for job in self.running.values())
            self.display.update(self.done, list(steps))

    def close(self) -> None:
        """Show the run's outcome. Logging calls this however the run ends; Snakemake's hooks miss an idle run."""
        if not self.closed.is_set():
            self.closed.set()
            os.environ.pop(RELAYED, None)
            if self.display:
                self.display.close()
            self._show_problems()
            if self.has_succeeded:
                self._show_results()
        super().close()

    def _show_problems(self) -> None:
        """Print each distinct cause of failure, and say so if the run stopped before its end."""
        errors = self.errors
        if self.failures or self.has_succeeded or self.was_interrupted:
            errors = [text for text in errors if not any(generic in text for generic in GENERIC_ERRORS)]
        problems = list(dict.fromkeys([*errors, *self.failures.values()]))
        if self.was_interrupted:  # which is what ended the jobs that gave no cause
            problems = [text for text in problems if not text.endswith((VERBOSE_HINT, TERMINATED))]
        elif any(sign in text for sign in SIGTERM_SIGNS for text in self.errors):
            problems = [text.replace(NO_CAUSE, f"It was {TERMINATED}") for text in problems]
        if self.was_interrupted or not (problems or self.has_succeeded):
            problems.append("The run stopped before its end. The same command resumes it.")
        for problem in problems:
            show(f"\n{problem}")

    def _show_results(self) -> None:
        """Print the verdicts, and where the files are that the targets asked for."""
        dag = self.workflow.dag
        built = {Path(path) for job in dag.jobs for path in job.output}
        targets = {job.name: job.input for job in dag.targetjobs if job.is_norun}
        paragraphs = closing_summary(self.config, built, self.folder) + target_files(targets, self.folder)
        for paragraph in paragraphs + self.verification:
            print(wrapped(f"\n{paragraph}", sys.stdout), flush=True)
