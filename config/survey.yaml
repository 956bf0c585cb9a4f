# The survey: the same comparison on 43 real data sets with classes, and on 8 with numeric outcomes.
# docs/survey.md explains it.
run: null # every data set that has a field
outdir: results/survey
grids: {rbf: auto, prx: auto, ext: auto, srbf: auto}

survey:
  defaults:
    max_samples: 2000
    min_class_size: 15
    group_duplicates: true
    threads: 1
    # The methods are named, since the lasso would otherwise run only where it is quick.
    kernels: [lin, rbf, cos, prx, ext, srbf, pow, tfidf, log, clr, lasso, forest, total]

# A line for each data set. Those that share a `study` count as one. Those of over 500 samples get one run of the
# cross-validation, and the others five. The tasks that KernelBiome published get two runs of its ten folds.
# Text keeps the words that occur twice or more. Tables with over a million non-zero values go without the lasso, which
# would take longer on those five than all the rest of the survey does.
datasets:
  gevers_ileum: {field: microbiome, study: gevers, kind: table, path: "source:survey/mlrepo/gevers/taxatable.txt", labels: "source:survey/mlrepo/gevers/task-ileum.txt", samples: columns, label: Var, cv: &ten {folds: 10, runs: 2}}
  gevers_rectum: {field: microbiome, study: gevers, kind: table, path: "source:survey/mlrepo/gevers/taxatable.txt", labels: "source:survey/mlrepo/gevers/task-rectum.txt", samples: columns, label: Var, cv: *ten}
  hmp_sex: {field: microbiome, study: hmp, kind: table, path: "source:survey/mlrepo/hmp/otutable.txt.zip", labels: "source:survey/mlrepo/hmp/task-sex.txt", samples: columns, label: Var, cv: *ten}
  hmp_plaque: {field: microbiome, study: hmp, kind: table, path: "source:survey/mlrepo/hmp/otutable.txt.zip", labels: "source:survey/mlrepo/hmp/task-sub-supragingivalplaque-paired.txt", samples: columns, label: Var, group: ControlVar}
  karlsson: {field: microbiome, kind: table, path: "source:survey/mlrepo/karlsson/taxatable.txt", labels: "source:survey/mlrepo/karlsson/task-normal-diabetes.txt", samples: columns, label: Var, cv: *ten}
  kostic: {field: microbiome, kind: table, path: "source:survey/mlrepo/kostic/taxatable.txt", labels: "source:survey/mlrepo/kostic/task.txt", samples: columns, label: Var, group: ControlVar}
  qin2012: {field: microbiome, kind: table, path: "source:survey/mlrepo/qin2012/taxatable.txt", labels: "source:survey/mlrepo/qin2012/task-healthy-diabetes.txt", samples: columns, label: Var, cv: *ten}
  qin2014: {field: microbiome, kind: table, path: "source:survey/mlrepo/qin2014/taxatable.txt", labels: "source:survey/mlrepo/qin2014/task-healthy-cirrhosis.txt", samples: columns, label: Var, cv: *ten}
  ravel: &ravel {field: microbiome, kind: table, path: "source:survey/mlrepo/ravel/taxatable.txt", labels: "source:survey/mlrepo/ravel/task-nugent-category.txt", samples: columns, label: Var, cv: *ten}
  sokol: {field: microbiome, kind: table, path: "source:survey/mlrepo/sokol/taxatable.txt", labels: "source:survey/mlrepo/sokol/task-healthy-cd.txt", samples: columns, label: Var}
  turnbaugh: {field: microbiome, kind: table, path: "source:survey/mlrepo/turnbaugh/taxatable.txt", labels: "source:survey/mlrepo/turnbaugh/task-obese-lean-all.txt", samples: columns, label: Var, group: ControlVar}
  # Ids such as USygt46.M and USygt46.F are the mother and the father of one household.
  yatsunenko: {field: microbiome, kind: table, path: "source:survey/mlrepo/yatsunenko/taxatable.txt", labels: "source:survey/mlrepo/yatsunenko/task-sex.txt", samples: columns, label: Var, group_pattern: "^([^.]+)", cv: *ten}

  pcawg_sbs: &pcawg_sbs {field: mutation spectra, study: pcawg, kind: table, path: "source:survey/pcawg7/WGS_PCAWG.96.csv", samples: columns, name_columns: [Mutation type, Trinucleotide], label_pattern: "(.*)::", cv: {runs: 1}}
  pcawg_indels: {field: mutation spectra, study: pcawg, kind: table, path: "source:survey/pcawg7/WGS_PCAWG.indels.csv", samples: columns, name_columns: [Type, Subtype, Indel_size, Repeat_MH_size], label_pattern: "(.*)::", cv: {runs: 1}}
  tcga_sbs: {field: mutation spectra, kind: table, path: "source:survey/pcawg7/WES_TCGA.96.csv", samples: columns, name_columns: [Mutation type, Trinucleotide], label_pattern: "(.*)::", group_pattern: "::(.{12})", cv: {runs: 1}}
  other_sbs: {field: mutation spectra, kind: table, path: "source:survey/pcawg7/WGS_Other.96.csv", samples: columns, name_columns: [Mutation type, Trinucleotide], label_pattern: "(.*)::", cv: {runs: 1}}

  rnamix_celseq2: &rnamix_celseq2 {field: single-cell RNA, study: mixology, kind: table, path: "source:survey/mixology/RNAmix_celseq2.count.csv.gz", labels: "source:survey/mixology/RNAmix_celseq2.metadata.csv.gz", samples: columns, label: mix, classes: [1, 3, 4, 5, 6, 7, 8], kernels: null, without: [lasso]}
  rnamix_sortseq: {field: single-cell RNA, study: mixology, kind: table, path: "source:survey/mixology/RNAmix_sortseq.count.csv.gz", labels: "source:survey/mixology/RNAmix_sortseq.metadata.csv.gz", samples: columns, label: mix, classes: [1, 3, 4, 5, 6, 7, 8], kernels: null, without: [lasso]}
  worm: {field: single-cell RNA, kind: table, path: "source:survey/scdeepcluster/worm_neuron_cell.h5", matrix: X, label: Y, cv: {runs: 1}}
  bladder: {field: single-cell RNA, kind: table, path: "source:survey/scdeepcluster/mouse_bladder_cell_select_2100.h5", matrix: X, label: Y, cv: {runs: 1}, kernels: null, without: [lasso]}

  surf_amazon: &surf_amazon {field: image histograms, kind: table, path: "source:survey/surf/amazon_SURF_L10.mat", matrix: fts, label: labels, cv: {runs: 1}}
  surf_caltech: {field: image histograms, kind: table, path: "source:survey/surf/Caltech10_SURF_L10.mat", matrix: fts, label: labels, cv: {runs: 1}}

  r8: &r8 {field: text, kind: text, path: "source:survey/r8/train.txt", header: false, label: 1, text: 2, cutoffs: 1/2000, cv: {runs: 1}}
  ohsumed: {field: text, kind: text, path: "source:survey/ohsumed/oh-stemmed.txt", header: false, label: 1, text: 2, cutoffs: 1/2000, cv: {runs: 1}}
  bbc: {field: text, kind: text, path: "source:survey/bbc/corpus.tsv", header: false, label: 3, text: 1, cutoffs: 1/2000, cv: {runs: 1}}
  sms: {field: text, kind: text, path: "source:survey/sms/sms.tsv", header: false, label: 1, text: 2, cutoffs: 1/2000, cv: {runs: 1}}
  banking77: {field: text, kind: text, path: "source:survey/banking77/train.csv", label: category, text: text, cutoffs: 1/2000, cv: {runs: 1}}
  webkb_all: {field: text, kind: text, path: "source:webkb/webkb-data.gtar.gz", classes: [course, faculty, project, student], cutoffs: 1/2000, cv: {runs: 1}}

  # These studies were added once the methods and grids were fixed. They keep at most 1,000 samples, to save time, and
  # get runs by the rule above. Four hold proportions, whose totals are all 1, so `kernels: null` leaves out `total`.
  # sinha and vogtmann sequenced the stool of the same people, so they count as one study.
  jacobs_genera: {field: microbiome, study: jacobs, added: true, kind: table, path: "source:further/jacobs/genera.tsv", labels: "source:further/jacobs/metadata.tsv", id: Sample, label: Study.Group, group: Family_ID, kernels: null}
  kang_genera: {field: microbiome, study: kang, added: true, kind: table, path: "source:further/kang/genera.tsv", labels: "source:further/kang/metadata.tsv", id: Sample, label: Study.Group, kernels: null}
  kim: {field: microbiome, added: true, kind: table, path: "source:further/kim/genera.tsv", labels: "source:further/kim/metadata.tsv", id: Sample, label: Study.Group, kernels: null}
  sinha: {field: microbiome, added: true, kind: table, path: "source:further/sinha/genera.tsv", labels: "source:further/sinha/metadata.tsv", id: Sample, label: Study.Group, kernels: null}
  feng: &crc {field: microbiome, added: true, kind: table, path: "source:crc/feng.csv", id: Sample.ID, label: grouped_diagnosis, features: "Otu*"}
  vogtmann: {<<: *crc, study: sinha, path: "source:crc/vogtmann.csv"}
  yu: {<<: *crc, path: "source:crc/yu.csv"}
  zeller: {<<: *crc, path: "source:crc/zeller.csv"}
  jacobs_metabolites: {field: metabolites, study: jacobs, added: true, kind: table, path: "source:further/jacobs/mtb.tsv", labels: "source:further/jacobs/metadata.tsv", id: Sample, label: Study.Group, group: Family_ID}
  kang_metabolites: {field: metabolites, study: kang, added: true, kind: table, path: "source:further/kang/mtb.tsv", labels: "source:further/kang/metadata.tsv", id: Sample, label: Study.Group, ignore: [pH, "DSS-d6*"]}
  erawijantari: {field: metabolites, added: true, kind: table, path: "source:further/erawijantari/mtb.tsv", labels: "source:further/erawijantari/metadata.tsv", id: Sample, label: Study.Group}
  mars: {field: metabolites, added: true, kind: table, path: "source:further/mars/mtb.tsv", labels: "source:further/mars/metadata.tsv", id: Sample, label: Study.Group, group: Subject, missing: fill}
  pbmc: {field: single-cell RNA, added: true, kind: table, path: "source:further/pbmc/pbmc_facs.RData", matrix: pbmc_facs/counts, label: celltype, max_samples: 1000, cv: {runs: 1}}
  emotion: {field: text, added: true, kind: text, path: "source:further/emotion/train_text.txt", labels: "source:further/emotion/train_labels.txt", header: false, cutoffs: 1/1000, max_samples: 1000, cv: {runs: 1}}
  mr: {field: text, added: true, kind: text, path: "source:further/mr/texts.txt", labels: "source:further/mr/labels.txt", header: false, label: 3, encoding: latin-1, cutoffs: 1/1000, max_samples: 1000, cv: {runs: 1}}

  # One data set of each field again, on its commonest features, where the exact kernel differs most from its
  # stand-ins. The classes overlap so much there that fits are slow, so these take fewer samples and methods.
  ravel_few: {<<: [&few {top_features: [4, 16, 64], kernels: [prx, ext, srbf], max_samples: 800}, *ravel], study: ravel, cv: {}}
  pcawg_sbs_few: {<<: [*few, *pcawg_sbs]}
  rnamix_celseq2_few: {<<: [*few, *rnamix_celseq2]}
  surf_amazon_few: {<<: [*few, *surf_amazon], study: surf_amazon}
  r8_few: {<<: [*few, *r8], study: r8}

  # The second part has numeric outcomes, and its own tables and figure. The tasks with a published error get ten
  # folds, in two runs. The others get five, in five runs. Again those of over 500 samples get only one run.
  ravel_ph: &ravel_ph {field: microbiome, study: ravel, kind: table, path: "source:survey/mlrepo/ravel/taxatable.txt", labels: "source:numeric/ravel/task-ph.txt", samples: columns, label: Var, numeric: true, cv: *ten}
  ravel_nugent: {<<: *ravel_ph, labels: "source:numeric/ravel/task-nugent-score.txt"}
  ecam_age: {field: microbiome, kind: table, path: "source:numeric/ecam/ecam-table-maturity.qza", labels: "source:numeric/ecam/ecam_map_maturity.txt", label: month, numeric: true, group: studyid}
  central_park_ph: {field: microbiome, kind: table, path: "source:numeric/soil/cps_pH_processed.RDS", matrix: x, label: pH, numeric: true, cv: {folds: 10, runs: 1}, kernels: null, without: [lasso]}
  tara_salinity: {field: microbiome, kind: table, path: "source:numeric/tara/tara_sal_processed.RDS", matrix: x, label: Mean_Salinity..PSU.., numeric: true, group: Station.identifier..TARA_station.., cv: *ten}
  swap_ph: {field: diatoms, kind: table, path: "source:numeric/diatoms/swapdiat.rda", labels: "source:numeric/diatoms/swappH.rda", numeric: true, cv: *ten}
  congress_votes: {field: text, kind: table, path: "source:numeric/congress/congress109.rda", matrix: congress109Counts, label: repshare, numeric: true, group: state, cv: {runs: 1}}
  rnamix_share: {field: single-cell RNA, kind: table, path: "source:survey/mixology/RNAmix_celseq2.count.csv.gz", labels: "source:survey/mixology/RNAmix_celseq2.metadata.csv.gz", samples: columns, label: H2228_prop, numeric: true, kernels: null, without: [lasso]}
