"""Among all that tools leave in a folder, find the one file of counts for each sample, and the tool that wrote it."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from heatsphere.errors import InputError, Key, listing, one_of
from heatsphere.io.files import File
from heatsphere.io.format import ReadOptions
from heatsphere.io.names import as_strings
from heatsphere.notes import Notes

PREFIX_BYTES = 20_000  # that show the layout
SIDE_FILE = re.compile(r"(?i)manifest|readme|annotations|.*\.(summary|log|out|err|json|ya?ml|md5|parcel)$")
STOCK_ENDING = r"([._]?ReadsPerGene|_\d_(genefamilies|reactions|pathabundance)).*"  # of STAR, and of HUMAnN 4
SOME_FILES, SOME_ROWS = 5, 200  # that show what a group of files holds
BREAK = re.compile(r"[._-]")  # between the words of a file's name
BLANK_CORNER = re.compile(rb'(#.*\n|\r?\n)*+(("")?[\t,])++[^\t,\r\n]+[\t,]*[\r\n]')


@dataclass(frozen=True)
class Tool:
    """The layout of one tool's file for one sample."""

    name: str
    first_line: str  # a pattern for the header, or else for the first row
    header: bool
    counts: str  # the column, by name or position
    features: str = "1"
    alone: bool = True  # whether a single such file is surely one sample, and not a table
    taxon_ids: str | None = None  # the column that tells two taxa of one name apart
    sign: str = ""  # a pattern that the file's name, or a line of its comments, must hold too


PAIR = r"[^\t]+\t([^\t\d][^\t]*\t)*\d[-+\d.eE]*$"
REPORT = r" *\d+(\.\d+)?(\t\d+){2}(\t\d+\t\d+)?\t([A-Z]\d*|-)\t\d+\t[^\t]+$"
REPORT_FROM_ROOT = r" *\d+\.\d\d(\t\d+){2}(\t\d+\t\d+)?\t[UR-]\t[01]\t(unclassified|root)$"
PROFILE = r"([a-z]__[^\t]+\t[\d|]+\t(100|\d+\.\d+)|UN(KNOWN|CLASSIFIED)\t-?\d+\t[\d.]+)(\t[^\t]*){0,2}$"
# The first that fits a file reads it. Where a sample has the files of several, the first of those is taken.
KNOWN_TOOLS = [
    Tool("STAR", r"N_unmapped(\t\d+){3}$", False, "2"),
    Tool("STAR", r"gene_id\tgene_name\tgene_type\tunstranded\t", True, "unstranded"),  # as the GDC serves it
    Tool("Salmon", r"Name\tLength\tEffectiveLength\tTPM\tNumReads", True, "NumReads"),
    Tool("kallisto", r"target_id\tlength\teff_length\test_counts", True, "est_counts"),
    Tool("RSEM", r"gene_id\t\S+\tlength\teffective_length\texpected_count", True, "expected_count"),
    Tool("RSEM's isoforms", r"transcript_id\t\S+\tlength\teffective_length\texpected_count", True, "expected_count"),
    Tool("featureCounts", r"Geneid\tChr\tStart\tEnd\tStrand\tLength\t[^\t]+$", True, "-1"),
    Tool("HUMAnN's pathways", PAIR, False, "2", sign=r"^# Pathway[^\t]*\t(?!.*Coverage)"),
    Tool("HUMAnN's gene families", PAIR, False, "2", sign=r"^# Gene Family"),
    Tool("HUMAnN's other tables", PAIR, False, "2", sign=r"^# (Pathway|Reaction)"),
    Tool("MetaPhlAn", PROFILE, False, "3", alone=False),
    Tool("Bracken", r"name\ttaxonomy_id\ttaxonomy_lvl\tkraken_assigned_reads\t", True, "new_est_reads", taxon_ids="2"),
    # The third column of a report holds the reads of a taxon itself, without those below it.
    Tool("Bracken's reports", REPORT_FROM_ROOT, False, "3", "-1", taxon_ids="-2", sign=r"\A.*_bracken"),
    Tool("Kraken", REPORT_FROM_ROOT, False, "3", "-1", taxon_ids="-2"),
    Tool("Kraken", REPORT, False, "3", "-1", alone=False, taxon_ids="-2"),
    Tool("Kraken", rf".*\n{REPORT}", True, "3", "-1", alone=False, taxon_ids="-2"),
    Tool("KrakenUniq", r"%\treads\ttaxReads\t.*taxID\trank\ttaxName$", True, "taxReads", "taxName", taxon_ids="taxID"),
]
# A log can look like these too.
UNKNOWN_TOOLS = [
    Tool("HTSeq or a like tool", PAIR, False, "-1", alone=False),
    Tool("an unknown tool", r"[^\t]+\t[^\t]+\n[^\t]+\t\d[-+\d.eE]*$", True, "2", alone=False),
]
TOOLS = KNOWN_TOOLS + UNKNOWN_TOOLS


def delimiter_of(file: File) -> str:
    return "," if file.path.suffix.lower() == ".csv" and b"\t" not in file.head else "\t"


def has_blank_corner(file: File) -> bool:
    """Return whether the first line only names the sample, above its counts, as HTSeq and R can write it."""
    return bool(BLANK_CORNER.match(file.head[:PREFIX_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def first_rows(file: File, most: int) -> list[str]:
    """Return a file's first rows with tabs between the fields, without comments, quotes or a line that names it."""
    text = file.ascii_prefix(PREFIX_BYTES).decode(errors="replace").replace(delimiter_of(file), "\t").replace('"', "")
    rows = (line.rstrip() for line in text.split("\n") if line.strip() and not line.startswith("#"))
    return list(islice(rows, has_blank_corner(file), most + 1))[:most]


def tool_of(file: File) -> Tool | None:
    """Return the first tool whose layout fits the file, or None."""
    top = "\n".join(first_rows(file, 2))
    signs = file.path.name + "\n" + file.ascii_prefix(1000).decode(errors="replace")
    fitting = (tool for tool in TOOLS if re.match(tool.first_line, top, re.MULTILINE))
    return next((tool for tool in fitting if re.search(tool.sign, signs, re.MULTILINE)), None)


class CountFile(NamedTuple):
    """A file of counts, and the tool that wrote it."""

    file: File
    tool: Tool


class FileGroup(NamedTuple):
    """Files that one tool wrote of the same features, in the same unit."""

    members: list[CountFile]
    features: set[str]  # some of them
    is_whole: bool  # whether its values seem to be whole numbers


def files_of_counts(files: Sequence[File]) -> list[CountFile]:
    """Return the files that some tool's layout fits, other than logs and manifests."""
    tools = ((file, tool_of(file)) for file in files if not SIDE_FILE.match(file.path.name))
    return [CountFile(file, tool) for file, tool in tools if tool]


def file_pattern(files: Sequence[File], stated: str | None) -> str | None:
    """Return the key `matrix` as a pattern such as *.genes.sf, or None if it names a column."""
    if stated and ("*" in stated or any(file.path.match(f"*{stated}") for file in files if "." in stated)):
        return "*" + stated.removeprefix("*")
    return None


def one_for_each_sample(files: Sequence[File], options: ReadOptions, notes: Notes) -> list[CountFile]:
    """Return the best file of counts for each sample, and report the files that are passed over."""
    where = options.path
    pattern = file_pattern(files, options.matrix)
    wanted = [file for file in files if not pattern or file.path.match(pattern)]
    found = files_of_counts(wanted)
    if not found:
        present = listing(each.file.path for each in files_of_counts(files))
        raise InputError(f"{where}: ", Key("matrix"), f" matches none of the files of counts, which are {present}")
    groups = _group_files(found, by_features=not pattern)
    groups.sort(key=lambda group: _merit(group, options), reverse=True)
    order = {file.name: place for place, file in enumerate(files)}
    chosen = sorted(groups[0].members, key=lambda each: order[each.file.name])
    taken = [each.file for each in chosen]
    rivals = _other_outputs(groups[1:], chosen, options, notes)
    lost = _failed_outputs(_without(wanted, taken + rivals), chosen, options, notes)
    side = (file.path for file in _without(files, taken + rivals + lost))
    notes.list_items("info", "Logs and side files were passed over", side)
    return chosen


def sample_names(files: Sequence[File]) -> np.ndarray:
    """Return the files' names without the ending that they share, or else the names of their folders."""
    stems = [file.path.name for file in files]
    if len(set(stems)) < len(stems):
        for folders in zip(*(file.path.parts[-2::-1] for file in files), strict=False):
            if len(set(folders)) == len(folders):
                return as_strings(folders)
        return as_strings(file.path for file in files)
    ending = _shared_ending(stems)
    return as_strings(stem.removesuffix(ending) or stem for stem in stems)


def _shared_ending(names: list[str]) -> str:
    """Return the ending that the names share, from a word break on, such as `_counts.txt`."""
    shared = commonprefix([name[::-1] for name in names])[::-1]
    ending = re.search(STOCK_ENDING + (r"|\..*" if len(names) == 1 else r"|[._]\D.*"), shared)
    return ending[0] if ending else ""


def _group_files(found: list[CountFile], by_features: bool) -> list[FileGroup]:
    """Group the files by tool and by features.

    Names cannot show whether p1_a and p1_b are two samples, or two outputs of one. Their features can.
    """
    tails = Counter(tail for each in found for tail in _tails(each.file))
    batches = defaultdict(list)
    for each in found:
        ending = next((tail for tail in _tails(each.file) if tails[tail] > 1), "")
        batches[each.tool.name, ending if by_features else ""].append(each)
    groups: list[FileGroup] = []
    for members in sorted(batches.values(), key=len, reverse=True):
        batch = _describe_group(members)
        twin = next((group for group in groups if _are_alike(group, batch)), None)
        if twin:
            twin.members.extend(members)
            twin.features.update(batch.features)
        else:
            groups.append(batch)
    return groups


def _tails(file: File) -> list[str]:
    """Return the endings of a file's name, such as s1.genes.sf, genes.sf and sf."""
    name = file.path.name
    return [name, *(name[mark.end() :] for mark in BREAK.finditer(name))]


def _describe_group(members: list[CountFile]) -> FileGroup:
    """Return a group of these files, described from the first rows of a few."""
    features: set[str] = set()
    values = []
    for file, tool in members[:SOME_FILES]:
        rows = [row.split("\t") for row in first_rows(file, SOME_ROWS)[tool.header :]]
        features.update(row[0 if tool.features == "1" else -1].strip() for row in rows)
        values += [row[-1] for row in rows if tool not in KNOWN_TOOLS]  # a known tool has one unit
    return FileGroup(members, features, not any(re.search(r"\.\d*[1-9]", value) for value in values))


def _are_alike(group: FileGroup, batch: FileGroup) -> bool:
    """Return whether two groups of files are the same output for different samples."""
    if group.members[0].tool.name != batch.members[0].tool.name:
        return False
    common = len(group.features & batch.features)
    if len(batch.members) == 1:  # one sample may well have little in common with the rest
        return common > 0 or batch.members[0].tool in KNOWN_TOOLS
    return group.is_whole == batch.is_whole and 4 * common >= min(len(group.features), len(batch.features))


def _merit(group: FileGroup, options: ReadOptions) -> tuple[int, ...]:
    """Return a key for sorting. Expected features come first, then a known tool, then counts, then finer features."""
    tool = group.members[0].tool
    expected = len(group.features.intersection(options.expected_features))
    size = sum(each.file.size for each in group.members)
    return expected, -TOOLS.index(tool) if tool in KNOWN_TOOLS else -len(TOOLS), group.is_whole, size


def _other_outputs(groups: list[FileGroup], chosen: list[CountFile], options: ReadOptions, notes: Notes) -> list[File]:
    """Return the samples' other files of counts. Those of other samples would be lost, so are an error."""
    example, tool = chosen[0]
    owners = _owners(chosen)
    rivals = []
    for group in groups:
        is_many = 2 * len(group.members) > len(chosen)  # a few files that only look like counts are logs
        is_aside = tool in KNOWN_TOOLS and any(_belongs(each.file, owners) for each in group.members)
        if group.members[0].tool in KNOWN_TOOLS or (is_many and not is_aside):
            rivals += [each.file for each in group.members]
    strangers = [file.path for file in rivals if not _belongs(file, owners)]
    if strangers:
        own = [each.file for each in chosen]
        patterns = [*_pattern_for(own, rivals), *_pattern_for(rivals, own)]
        raise InputError(
            f"{options.path}: these files are of other samples than {example.path} and its like, from "
            f"{tool.name}, and differ in layout or features: {listing(strangers)}. Move them away.",
            *((" Or set ", *one_of("matrix", patterns), " to read only those.") if patterns else ()),
        )
    choice = f"The samples have several files of counts, and those like {example.path} were read. For others, set "
    notes.list_items("warning", (choice, Key("matrix"), " to the end of their names"), (f.path for f in rivals))
    return rivals


def _pattern_for(files: list[File], others: list[File]) -> list[str]:
    """Return a pattern for the end of these files' names, in a list that is empty if it would fit another file."""
    ending = commonprefix([file.path.name[::-1] for file in files])[::-1]
    return [] if any(file.path.name.endswith(ending) for file in others) else [f"*{ending}"]


def _failed_outputs(others: list[File], chosen: list[CountFile], options: ReadOptions, notes: Notes) -> list[File]:
    """Return the files that are named as further samples would be, such as a failed job's empty output."""
    ending = _shared_ending([each.file.path.name for each in chosen])
    owners = _owners(chosen)
    namesakes = (file for file in others if ending and file.path.name.endswith(ending))
    lost = [file for file in namesakes if not (SIDE_FILE.match(file.path.name) or _belongs(file, owners))]
    listed = options.expected_samples
    expected = [file.path for file in lost if file.path.name in listed or _belongs(file, listed)]
    if expected:
        unlike = f"these samples' files are not laid out as {chosen[0].tool.name} writes the others"
        raise InputError(f"{options.path}: {unlike}: {listing(expected)}")
    wording = "Files that are named like the samples', but are not laid out like them, were left out"
    notes.list_items("warning", wording, (file.path for file in lost))
    return lost


def _without(files: Sequence[File], others: list[File]) -> list[File]:
    names = {file.name for file in others}
    return [file for file in files if file.name not in names]


def _owners(chosen: list[CountFile]) -> set[str]:
    """Return the samples' names, and the folders that hold one sample each."""
    folders = Counter(str(each.file.path.parent) for each in chosen)
    own = {folder for folder, count in folders.items() if count == 1 and folder != "."}
    return own | set(sample_names([each.file for each in chosen]))


def _belongs(file: File, owners: set[str] | frozenset[str]) -> bool:
    """Return whether a file lies in a sample's folder, or starts with a sample's name."""
    name = file.path.name
    starts = (name[: mark.start()] for mark in BREAK.finditer(name))
    return not owners.isdisjoint([*starts, *file.path.parts[:-1], *map(str, file.path.parents)])
