# Writes its files with R 4.2, Bioconductor 3.16 and SeuratObject 4.1.
source("common.R")
suppressMessages({library(SingleCellExperiment); library(DESeq2); library(phyloseq); library(SeuratObject)})
renamed <- function(se) {
  dimnames(se) <- dimnames(counts)
  se$state <- samples$state
  se
}
se <- renamed(SummarizedExperiment(list(logged = log1p(stale), counts = stale)))
se$site <- Rle(c("x", "y"), c(3, 3))
se$tags <- CharacterList(as.list(letters[1:6]))
se$nested <- DataFrame(u = 1:6)
keep(se, "summarized")
ranges <- GRanges("chr1", IRanges(1:4 * 100, width = 9, names = rownames(stale)))
keep(renamed(SummarizedExperiment(list(stale), rowRanges = ranges)), "ranged")
keep(renamed(DESeqDataSetFromMatrix(stale, data.frame(batch = 1:6), ~1)), "deseq")
sce <- renamed(SingleCellExperiment(list(counts = as(stale * 1, "CsparseMatrix"), logcounts = log1p(stale))))
reducedDim(sce, "PCA") <- matrix(1:12 / 7, 6)
altExp(sce, "spikes") <- SummarizedExperiment(list(counts = counts[1:2, ] * 0L))
keep(sce, "single_cell")
keep(SummarizedExperiment(list(counts = DelayedArray::DelayedArray(counts - 1L) + 1L), colData = samples), "delayed")

described <- AnnotatedDataFrame(cbind(samples, remark = paste("a long remark in plain words on the sample number", 1:6)))
keep(ExpressionSet(counts, described), "expression_set")
muddled <- ExpressionSet(counts, described)
pData(muddled) <- pData(muddled)[6:1, ]
keep(muddled, "muddled")

taxa <- tax_table(matrix(letters[1:8], 4, dimnames = list(rownames(counts), c("phylum", "state"))))
sequences <- Biostrings::DNAStringSet(setNames(rep("ACGT", 4), rownames(counts)))
keep(phyloseq(otu_table(counts, TRUE), sample_data(samples[6:1, , drop = FALSE]), taxa, sequences), "taxa_in_rows")
keep(phyloseq(otu_table(t(counts), FALSE), sample_data(samples)), "taxa_in_columns")

seurat <- CreateSeuratObject(counts, meta.data = samples)
seurat[["ADT"]] <- CreateAssayObject(counts[1:2, ] * 2)
seurat[["pca"]] <- CreateDimReducObject(matrix(1:12 / 7, 6, dimnames = list(colnames(counts), c("PC_1", "PC_2"))), key = "PC_", assay = "RNA")
DefaultAssay(seurat) <- "ADT"
Idents(seurat) <- rep(c("early", "late"), each = 3)
keep(seurat, "seurat4")

setClass("Unknown", representation(values = "matrix", genes = "character"))
keep(new("Unknown", values = stale, genes = rownames(counts)), "unknown")
keep(structure(list(i = 1:4, j = 1:4, v = 1:4, nrow = 4L, ncol = 4L), class = "simple_triplet_matrix"), "triplet_list")
