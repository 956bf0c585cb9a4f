from pathlib import Path

import heatsphere.pipeline.quick_start  # noqa: F401
from heatsphere import storage
from heatsphere.paper.assemble import CAPTIONS, claims_of, load_results
from heatsphere.paper.cohorts import claims_figure
from heatsphere.paper.tables import build_table
from heatsphere.pipeline.logs import logged
from heatsphere.report.page import overview_image, render_report
from heatsphere.report.style import image_of

with logged(snakemake.log[0]):
    given, settings = snakemake.input, snakemake.params.settings
    folders = load_results(given.summaries)
    by_name = {results.name: results for results in folders.values()}
    claims = None
    if given.claims:
        claims = storage.read_table(given.claims[0]).fillna({"note": ""})
    elif settings.roles:
        claims = claims_of(folders, settings.roles)
    picture = overview_image(list(folders.values()), claims)
    claims_picture, captions = None, {Path(figure): CAPTIONS[Path(figure).stem] for figure in given.figures}
    if settings.are_cohorts and claims is not None:
        claims_picture = image_of(claims_figure(claims), synthetic=any(r.synthetic for r in by_name.values()))
    models = {Path(folder).parent.name: Path(folder) for folder in given.models}
    page = render_report(
        folders,
        picture,
        models={
            name: {task: folder / task for task in by_name[name].provenance["choices"]}
            for name, folder in models.items()
        },
        tables=[build_table(number, by_name[name]) for number, name in settings.tables],
        figures=captions,
        claims=claims,
        claims_picture=claims_picture,
    )
    storage.write(snakemake.output[0], page)
    for path, content in zip(snakemake.output[1:], (picture, claims_picture), strict=False):
        storage.write(path, content)
