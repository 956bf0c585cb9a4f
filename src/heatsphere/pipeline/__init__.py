"""What the Snakemake rules need: the layout of files, rerun stamps, job logs and verification."""
