# The entry point. The rules are in workflow/, and config/README.md explains the settings.
import sys
from pathlib import Path

# A config in the working folder is laid over the paper's.
if Path("config/config.yaml").exists():
    try:
        workflow.configfile("config/config.yaml")  # as `configfile:` does, which snakefmt cannot format in a `try`
    except (WorkflowError, ValueError) as error:  # only the error behind Snakemake's own gives the line
        sys.exit(f"error: config/config.yaml: {' '.join(str(error.__context__ or error).split())}")


include: "workflow/Snakefile"


# An included file cannot set the default target.
rule default:
    """Build the same as `all`."""
    default_target: True
    input:
        rules.all.input,
    localrule: True
