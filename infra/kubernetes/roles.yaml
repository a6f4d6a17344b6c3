# dask's pods run whatever they are sent, so they have no rights and no token.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: dask
automountServiceAccountToken: false
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: prefect-worker
---
# Enough to find the one DaskCluster and to set its limits. No pod can be started, no secret read.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: join-dask
rules:
  - apiGroups: [kubernetes.dask.org]
    resources: [daskclusters, daskworkergroups]
    verbs: [get, list]
  - apiGroups: [kubernetes.dask.org]
    resources: [daskautoscalers]
    resourceNames: [ffa]
    verbs: [get, patch]
  - apiGroups: [""]
    resources: [pods, services]
    verbs: [get, list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: join-dask
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: join-dask}
subjects:
  - {kind: ServiceAccount, name: prefect-worker}
