# Writes the files beside it, with R 4.2 and the Matrix package.
library(Matrix)
m <- matrix(c(5L, 0L, 4L, 1L, 0L, 7L, 0L, 9L, 2L, 1L, 0L, 3L), 4, dimnames = list(paste0("s", 1:4), c("ga", "gb", "gc")))
state <- factor(c(1, 2, 1, 2), levels = c(2, 1))
saveRDS(m, "matrix.rds")
saveRDS(m, "ascii.rds", ascii = TRUE)
saveRDS(as(t(m) * 1, "CsparseMatrix"), "sparse.rds", compress = "xz")
saveRDS(as(m * 1, "TsparseMatrix"), "triplets.rds")
saveRDS(data.frame(m, state), "frame.rds")
saveRDS(data.frame(a = c(1L, NA, 3L), b = c(TRUE, FALSE, NA), k = factor(c("ñ", "x", NA)), row.names = c(70L, 50L, 60L)), "gaps.rds")

counts <- .Internal(wrap_meta(t(m) * 1, 0L, 0L))
samples <- data.frame(state, row.names = rownames(m))[4:1, , drop = FALSE]
logged <- log1p(counts)
helper <- function() stop("never run")
save(logged, counts, samples, helper, file = "workspace.RData")

setClass("MAF", representation(data = "data.frame", maf.silent = "data.frame", clinical.data = "data.frame"))
calls <- data.frame(Hugo_Symbol = c("A", "A", "B"), Start_Position = 1:3, Tumor_Sample_Barcode = factor(c("p", "q", "q")))
silent <- data.frame(Tumor_Sample_Barcode = c("r", "p"), Hugo_Symbol = c("B", "A"), Start_Position = c("4", "5"))
clinical <- data.frame(Tumor_Sample_Barcode = c("r", "q", "p"), stage = c("late", "late", "early"))
saveRDS(new("MAF", data = calls, maf.silent = silent, clinical.data = clinical), "maftools.rds")
