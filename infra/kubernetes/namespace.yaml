apiVersion: v1
kind: Namespace
metadata:
  name: ffa
  labels:
    pod-security.kubernetes.io/enforce: restricted
