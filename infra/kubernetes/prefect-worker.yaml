# Flows run as processes in this pod. They plan, check and publish; the dask workers compute.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: prefect-worker
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: prefect-worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: prefect-worker}
    spec:
      serviceAccountName: prefect-worker
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: scratch
          emptyDir: {sizeLimit: 2Gi}
      containers:
        - name: worker
          image: ffa
          args: [prefect, worker, start, --pool=ffa, --type=process, --limit=2, --with-healthcheck]
          envFrom:
            - configMapRef: {name: ffa}
            - secretRef: {name: ffa-s3}
            - secretRef: {name: ffa-prefect}
          ports:
            - {name: health, containerPort: 8080}
          resources:
            requests: {cpu: 250m, memory: 4Gi}
            limits: {cpu: "2", memory: 4Gi}
          readinessProbe:
            httpGet: {path: /health, port: health}
          livenessProbe:
            httpGet: {path: /health, port: health}
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
