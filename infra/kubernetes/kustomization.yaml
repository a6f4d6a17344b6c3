apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: ffa

resources:
  - namespace.yaml
  - dask.yaml
  - prefect-worker.yaml
  - roles.yaml
  - network.yaml

images:
  - name: ffa
    newName: registry.example.org/ffa
    newTag: 0.1.0

# The secrets ffa-s3 and ffa-prefect are made by hand: see docs/operations.md.
configMapGenerator:
  - name: ffa
    literals:
      - AWS_DEFAULT_REGION=eu-central-1
      - AWS_EC2_METADATA_DISABLED=true
      - PREFECT_API_URL=http://prefect-server.prefect.svc.cluster.local:4200/api
      - FFA_STUDY=s3://floods/eifel.yaml
      - FFA_INCOMING=s3://radar/incoming/*.nc
      - FFA_KUBERNETES=ffa
      - FFA_SCHEDULER=

generatorOptions:
  # Kustomize would not carry a suffix into the DaskCluster.
  disableNameSuffixHash: true
