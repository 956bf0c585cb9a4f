# Every key of release bdcd029, on synthetic data.
run: [counts, pages, mutations, prices]
seed: 2
engine: fast
restarts: 3
outdir: every_key
cache: data/raw
mirror: mirror
published: published
download: {timeout: 1, retries: 0, sources: sources.tsv, gdc_api: "http://127.0.0.1:9"}
kernels: [lin, rbf, cos, prx, ext, srbf]
grids: {C: [1, 1e2], rbf: [1/4, 1], prx: [1/4, 1], ext: [0.75, 1], srbf: auto, scan: [0.5, 2]}
cv: {folds: 3, runs: 1, nested: true, max_iter: 100000}
paper: {webkb: pages, tcga_gbm: mutations, sp500: prices}

datasets:
  counts:
    kind: table
    path: rows.csv
    label: class
    id: sample
    group: cage
    classes: [a, é]
    samples: rows
    ignore: batch
    keep: f0
    sheet: null
    decimal: ","
    encoding: cp1252
    mapping: sqrt
    synthetic: true
    kernels: [lin, ext]
    grids: {C: 10}
    cv: {runs: 2}
    jobs: 2
    threads: 1
  pages:
    kind: text
    path: synthetic:pages.tar.gz
    keep_headers: true
    cutoffs: [1/5, 1/20]
    m_r: 12
    tasks: null
  mutations:
    kind: maf
    path: synthetic:mutations.maf
    fallback: null
    unit: patient
    group_by_patient: false
    cutoffs: 0.03
    min_mutants: 10
    min_auc: 0.75
    m_r: smallest
    kernels: [rbf, ext]
  prices:
    kind: prices
    path: synthetic:prices.tar.gz
    labels: synthetic:sectors.csv
    label: Sector
    price: null
    start: 2000-01-01
    end: 2030-01-01
    date_format: "%Y-%m-%d"
    steps: [1, 2]
    mapping: l2
