from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.paper.claims import load_results
from heatsphere.paper.cohorts import CohortReport
from heatsphere.paper.paper_report import PaperReport
from heatsphere.pipeline.logs import logged

with logged(snakemake.log[0]):
    given, contents = snakemake.input, snakemake.params.settings
    report_type = CohortReport if contents.are_cohorts else PaperReport
    report = report_type(load_results(given.summaries), contents, given.figures, given.claims)
    storage.write(snakemake.output[0], report.render([Path(folder) for folder in given.models]))
    for path in snakemake.output[1:]:
        storage.write(path, report.pictures()[Path(path).name])
