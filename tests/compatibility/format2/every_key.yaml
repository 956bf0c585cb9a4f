# The keys that release d0df6b8 added, on synthetic data.
run: null
outdir: results
metric: accuracy
kernels: null
restarts: 3
grids: {C: [1, 100], rbf: [0.25], prx: [0.5], ext: [0.75], srbf: [0.75], tfidf: [0, 1], log: auto, clr: [0, 1], std: [1]}
cv: {folds: 3, runs: 2, full_runs: 1}
survey: {defaults: {synthetic: true, threads: 1, without: [forest, log]}}

datasets:
  gaps:
    field: soil
    study: one
    kind: table
    path: gaps.csv
    id: sample
    label_pattern: "(.*?)_"
    categorical: [site]
    missing: fill
    min_class_size: 4
    metric: roc_auc
    save_model: true
  plain:
    field: soil
    kind: table
    path: plain.csv
    header: false
    label: -1
    max_samples: 45
    group_duplicates: true
    top_features: [4]
    matrix: null
    rank: null
  named:
    field: water
    kind: table
    path: named.csv
    samples: columns
    name_columns: [kind, size]
    label_pattern: "(.*?)_"
    group_pattern: "_(p.*)_"
  remarks:
    field: text
    kind: text
    path: remarks.csv
    label: topic
    text: remark
