"""Recognise the format of some files, and read them. The first format that recognises them is used."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from heatsphere.errors import InputError, listing
from heatsphere.io.files import File
from heatsphere.io.format import Format, ReadOptions
from heatsphere.io.formats import (
    any_layout,
    arff,
    arrays,
    biom,
    delimited,
    gct,
    geo,
    h5ad,
    json_lines,
    matrix_market,
    parquet,
    per_sample,
    rds,
    svmlight,
    tenx,
    workbook,
)
from heatsphere.io.plain_table import Table
from heatsphere.io.sheet import Sheet
from heatsphere.notes import Notes

FORMATS = [
    *(tenx.SEVERAL_RUNS, tenx.ONE_RUN, tenx.H5, h5ad.FORMAT, biom.FORMAT, arrays.FORMAT),
    *(matrix_market.FORMAT, gct.FORMAT, geo.FORMAT, svmlight.FORMAT, per_sample.FORMAT),
    *(rds.FORMAT, parquet.FORMAT, workbook.FORMAT, arff.FORMAT, json_lines.FORMAT),
    delimited.FORMAT,  # takes any one file, so must stay last
]
RESAVE = "Open it in a spreadsheet program, and save it as .xlsx or CSV."
# Formats that are known but not read: what each is, a pattern for its first bytes, its suffixes, and the way out.
UNREAD_FORMATS = [
    ("a file of R's qs package", None, ".qs .qs2", "In R, load it and save it again with saveRDS."),
    ("a Seurat file", None, ".h5seurat", "In R, SeuratDisk::Convert(file, dest = 'h5ad') converts it."),
    ("an old Excel workbook (.xls)", rb"\xd0\xcf\x11\xe0", "", RESAVE),
    ("a spreadsheet that is not .xlsx", None, ".ods .xlsb .numbers", RESAVE),
    ("a Loom file", None, ".loom", "In Python, anndata.io.read_loom(file).write_h5ad('counts.h5ad') converts it."),
    ("a Zarr store", None, ".zarr", "In Python, anndata.read_zarr(path).write_h5ad('counts.h5ad') converts it."),
    ("a MuData file", None, ".h5mu", "In Python, mudata.read(file)['rna'].write_h5ad('counts.h5ad') converts it."),
    ("a GCTx file", None, ".gctx", "cmapPy's gctx2gct converts it."),
    ("a Feather file", rb"ARROW1|FEA1", "", "In Python, pandas.read_feather(file).to_parquet(...) converts it."),
    ("a Python pickle", rb"\x80[\2-\5]", "", "Loading one could run code. If you trust it, save it again as CSV."),
    ("an SPSS file", rb"\$FL[23]@", "", "In Python, pandas.read_spss(file).to_csv(...) converts it."),
    ("a Stata file", rb"<stata_dta>", ".dta", "In Python, pandas.read_stata(file).to_csv(...) converts it."),
    ("a SAS file", None, ".sas7bdat", "In Python, pandas.read_sas(file).to_csv(...) converts it."),
    ("an SQLite database", rb"SQLite format 3\0", "", "Export the table as CSV."),
    ("a VCF file", rb"##fileformat=VCF", "", "vcf2maf converts it to a MAF."),
    ("a PDF", rb"%PDF-", "", "Export its table as CSV."),
    ("compressed with Zstandard", rb"\x28\xb5\x2f\xfd", "", "Unpack it with zstd -d."),
    ("a 7-Zip or RAR archive", rb"7z\xbc\xaf\x27\x1c|Rar!\x1a", "", "Unpack it, or pack it as zip or tar."),
]


def read_table(files: Sequence[File], options: ReadOptions, notes: Notes) -> Table:
    """Return the table of counts that these files hold together."""
    form = format_of(files, options)
    return replace(form.read(files, options, notes), format=form.name)


def read_sheet(file: File, options: ReadOptions, notes: Notes) -> Sheet:
    """Return the rows and columns of a file that may hold any table."""
    read = sheet_format_of(file).read_sheet
    assert read
    return read(file, options, notes)


def format_of(files: Sequence[File], options: ReadOptions) -> Format:
    """Return the format of a model's training data if only that shows it, or else the first that recognises them."""
    if per_sample.is_from_tool(files, options.expected_tool):
        return per_sample.FORMAT
    refuse_unread_format(files, options.path)
    form = next((candidate for candidate in FORMATS if files and candidate.recognises(files)), None)
    if form in (None, delimited.FORMAT) and any_layout.is_expected(files, options):
        return per_sample.ANY_LAYOUT
    if form is None and not any_layout.fits(files, options):
        raise InputError(
            f"{options.path}: expected one file, and found {len(files)}: {listing(file.path for file in files)}. A "
            "folder is read as 10x runs, or as one file of counts for each sample. To stack tables, name each file."
        )
    return form or per_sample.ANY_LAYOUT


def sheet_format_of(file: File) -> Format:
    """Return the first format that recognises the file, among those that can hold any table."""
    refuse_unread_format([file], file.name)
    return next(candidate for candidate in FORMATS if candidate.read_sheet and candidate.recognises([file]))


def refuse_unread_format(files: Sequence[File], where: object) -> None:
    """Raise an error that says how to convert the files, if their format is known but not read."""
    suffix = PurePath(str(where)).suffix.lower()
    head = files[0].head if len(files) == 1 else b""
    is_text = len(files) == 1 and b"\0" not in head  # which is read, whatever its name
    for what, magic, suffixes, advice in UNREAD_FORMATS:
        if (magic and re.match(magic, head)) or (suffix in suffixes.split() and not is_text):
            raise InputError(f"{where} is {what}, which heatsphere does not read. {advice}")
