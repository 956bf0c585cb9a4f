"""What the Snakemake rules need: the layout of files, rerun stamps, job logs, the terminal and verification."""
