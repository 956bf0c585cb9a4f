# What do a patient's several aliquots do to the scores? Plain folds, then folds grouped by patient.
run: [tcga_aliquots, tcga_aliquots_grouped]
outdir: results/by_aliquot
datasets:
  tcga_aliquots: &aliquots
    kind: maf
    path: gdc:TCGA-GBM
    fallback: source:tcga_gbm/TCGA-GBM.somaticmutation_wxs.zip
    unit: aliquot
    jobs: 2
    threads: 1
  tcga_aliquots_grouped:
    <<: *aliquots
    group_by_patient: true
