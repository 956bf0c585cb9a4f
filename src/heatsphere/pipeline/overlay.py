"""Lay a user's config over the shipped one, and check the result."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from heatsphere.errors import InputError, Part, Place
from heatsphere.experiment.config import validate_as
from heatsphere.locations import WORKFLOW
from heatsphere.models.methods.user_code import check_reference
from heatsphere.paper.parts import drop_inherited_fallback
from heatsphere.paper.workflow_config import WorkflowConfig
from heatsphere.pipeline.digests import local_inputs
from heatsphere.pipeline.layout import Layout
from heatsphere.settings.yaml_file import SAFE_LOADER, line_of, read_yaml


def load_config(overlay: Mapping[str, Any], files: Sequence[object] = ()) -> WorkflowConfig:
    """Return the shipped config with the user's values laid over it. Errors name the `files` that those came from."""
    paths = [path for path in dict.fromkeys(Path(str(file)) for file in files) if path.is_file()]
    for path in paths:
        read_yaml(path)  # Snakemake has read it, but lets a repeated key pass
    text = (WORKFLOW / "config" / "config.yaml").read_text(encoding="utf-8")
    shipped = yaml.load(text, SAFE_LOADER)
    merged = _merged(shipped, overlay)
    drop_inherited_fallback(shipped, merged)
    origin = " + ".join(dict.fromkeys(map(str, files))) or "config"
    try:
        config = validate_as(WorkflowConfig, merged, origin)
    except InputError as error:
        raise InputError(*_with_lines(error.parts, paths)) from None
    for name, definition in config.methods.items():
        check_reference(name, definition)
    _check_nothing_lies_among_outputs(config)
    return config


def _with_lines(parts: Sequence[Part], paths: Sequence[Path]) -> Iterator[Part]:
    """Yield an error's parts, and after each cause the line that gives its key. A later file overrides an earlier."""
    place: tuple[str, ...] = ()
    for part in parts:
        if isinstance(part, Place):
            place = part.path
            yield part
            continue
        keys = (*place, *re.findall(r"^(?:: )?unknown key '([^']*)'", str(part)))
        lines = (f" ({path}, line {line})" for path in reversed(paths) if (line := line_of(keys, path)))
        yield f"{part}{next(lines, '')}"
        place = ()


def _merged(base: Any, overlay: Any) -> Any:
    """Return `base` with `overlay` laid over it, key by key. A data set of another kind replaces the old one whole."""
    if not (isinstance(base, Mapping) and isinstance(overlay, Mapping)):
        return overlay
    if "kind" in base and overlay.get("kind", base["kind"]) != base["kind"]:
        return overlay
    return {**base, **{key: _merged(base.get(key), value) for key, value in overlay.items()}}


def _check_nothing_lies_among_outputs(config: WorkflowConfig) -> None:
    """Refuse a config that puts a file of value among the outputs, which Snakemake deletes before it remakes them."""
    if {"{", "}"} & set(config.outdir):
        raise InputError("outdir: Snakemake would read the braces as a wildcard")
    layout = Layout(config)
    outdir = Path(config.outdir).resolve()
    outputs = [outdir / name for name in layout.top_level_names()]
    valued = {
        "the download cache": Path(config.cache).expanduser().resolve(),
        "the published results": layout.published_folder().resolve(),
    }
    for name in config.datasets:
        inputs = local_inputs(config.reading(name))
        valued |= {f"datasets.{name}.{key}": Path(path).resolve() for key, path in inputs.items()}
    valued |= {f"methods.{name}": each.file.resolve() for name, each in config.methods.items() if each.file}
    for what, path in valued.items():
        if any(path.is_relative_to(output) or output.is_relative_to(path) for output in outputs):
            raise InputError(f"{what} ({path}) overlaps with the outputs in {outdir}; move it, or change outdir")
