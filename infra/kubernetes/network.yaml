# A dask port runs any code it is sent. Everything is closed, and then opened by name.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: closed
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
  egress:
    - to:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: kube-system}
      ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
    # The bucket. Narrow this to your store's addresses.
    - to:
        - ipBlock: {cidr: 0.0.0.0/0, except: [169.254.0.0/16]}
      ports:
        - {port: 443, protocol: TCP}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: dask
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: ffa}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {dask.org/cluster-name: ffa}
  egress:
    - to:
        - podSelector:
            matchLabels: {dask.org/cluster-name: ffa}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: scheduler
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: ffa, dask.org/component: scheduler}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: prefect-worker}
        # The operator asks how many workers are wanted, and retires them.
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
          podSelector:
            matchLabels: {app.kubernetes.io/name: dask-kubernetes-operator}
      ports:
        - {port: 8786, protocol: TCP}
        - {port: 8787, protocol: TCP}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: prefect-worker
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: prefect-worker}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector:
            matchLabels: {dask.org/cluster-name: ffa, dask.org/component: scheduler}
      ports:
        - {port: 8786, protocol: TCP}
    - to:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: prefect}
      ports:
        - {port: 4200, protocol: TCP}
    # The Kubernetes API, where it is not on port 443.
    - to:
        - ipBlock: {cidr: 0.0.0.0/0, except: [169.254.0.0/16]}
      ports:
        - {port: 6443, protocol: TCP}
