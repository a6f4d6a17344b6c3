# From the project's root:  prefect --no-prompt deploy --all --prefect-file flows/prefect.yaml
# It reads these from the environment:
#   FFA_HOME        the folder that holds flows/ on the Prefect worker
#   FFA_STUDY       the study file that is kept up to date
#   FFA_INCOMING    a glob of where its rain arrives
#   FFA_SCHEDULER   a dask scheduler's address, or
#   FFA_KUBERNETES  a DaskCluster's name; with both empty, each run starts a local cluster
name: ffa

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $FFA_HOME }}"

definitions:
  pool: &pool
    name: ffa
  cluster: &cluster
    scheduler: "{{ $FFA_SCHEDULER }}"
    kubernetes: "{{ $FFA_KUBERNETES }}"

deployments:
  - name: ffa
    entrypoint: flows/pipelines.py:ingest
    work_pool: *pool
    parameters:
      cluster: *cluster

  - name: ffa
    entrypoint: flows/pipelines.py:study
    work_pool: *pool
    parameters:
      cluster: *cluster

  - name: ffa
    entrypoint: flows/pipelines.py:reanalyse
    work_pool: *pool
    parameters:
      study: "{{ $FFA_STUDY }}"
      incoming: "{{ $FFA_INCOMING }}"
      cluster: *cluster
    schedules:
      - cron: "17 3 * * *"
        timezone: UTC
    # A run that is still busy the next night is left to finish. Across deployments, and against
    # `ffa run`, it is the claim in the store that keeps to one run per output.
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW
