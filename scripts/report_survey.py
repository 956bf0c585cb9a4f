from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.experiment.results import Results
from heatsphere.pipeline.layout import NUMERIC_PICTURE, NUMERIC_TABLES, SURVEY_PICTURE, SURVEY_TABLES
from heatsphere.pipeline.logs import is_relayed, logged
from heatsphere.report.style import png_bytes
from heatsphere.survey.numeric_tables import NumericSurvey
from heatsphere.survey.study_tables import Survey
from heatsphere.survey.survey_figure import numeric_figure, survey_figure
from heatsphere.survey.survey_report import numeric_verdicts, render_survey, survey_verdicts

with logged(snakemake.log[0]) as say:
    datasets = [Results.load(Path(path).parent, without=["scores"]) for path in snakemake.input.summaries]
    folder, members = Path(snakemake.output.page).parent, snakemake.params.members
    for file in (*SURVEY_TABLES, SURVEY_PICTURE, *NUMERIC_TABLES, NUMERIC_PICTURE):
        (folder / file).unlink(missing_ok=True)  # an earlier run may have had a part that this one lacks
    survey, numeric, pictures, verdicts = None, None, {}, []
    if part := [results for results in datasets if not results.is_numeric]:
        survey = Survey.of(part, members)
        survey.save(folder)
        pictures["classes"] = png_bytes(survey_figure(survey), synthetic=any(each.synthetic for each in part))
        storage.write(folder / SURVEY_PICTURE, pictures["classes"])
        verdicts += survey_verdicts(survey)
    if part := [results for results in datasets if results.is_numeric]:
        numeric = NumericSurvey.of(part, members)
        numeric.save(folder)
        pictures["numeric"] = png_bytes(numeric_figure(numeric), synthetic=any(each.synthetic for each in part))
        storage.write(folder / NUMERIC_PICTURE, pictures["numeric"])
        verdicts += numeric_verdicts(numeric)
    verdict = "\n\n".join(map(str, verdicts))
    storage.write(snakemake.output.page, render_survey(datasets, survey, numeric, pictures))
    storage.write(snakemake.output.verdict, f"{verdict}\n")
    if not is_relayed():  # otherwise the end of the run prints it
        say(verdict)
