# Invented counts: gene i has 10 * i + j in sample j, so every cell shows where it belongs.
counts <- outer(1:4 * 10L, 1:6, "+")
dimnames(counts) <- list(paste0("g", 1:4), paste0("s", 1:6))
samples <- data.frame(state = factor(c("a", "b", "a", "b", "b", NA), c("b", "a")), row.names = colnames(counts))
stale <- counts
dimnames(stale) <- lapply(dimnames(counts), rev)
keep <- function(object, name) saveRDS(object, paste0(name, ".rds"), compress = "xz")
