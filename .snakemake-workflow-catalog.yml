usage:
  software-stack-deployment:
    conda: true # envs/environment.yaml
    singularity: false
    singularity+conda: false
  report: true
