apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: ffa
spec:
  scheduler:
    spec:
      serviceAccountName: dask
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: scratch
          emptyDir: {sizeLimit: 2Gi}
      containers:
        - name: scheduler
          image: ffa
          args: [dask, scheduler, --no-dashboard]
          env:
            # A run whose workers never come back fails, and is tried again, instead of hanging.
            - {name: DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT, value: 15m}
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          resources:
            requests: {cpu: 250m, memory: 2Gi}
            limits: {cpu: "1", memory: 2Gi}
          readinessProbe:
            httpGet: {path: /health, port: http-dashboard}
          livenessProbe:
            httpGet: {path: /health, port: http-dashboard}
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: ffa
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
  worker:
    replicas: 0
    spec:
      serviceAccountName: dask
      automountServiceAccountToken: false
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
          # A unit keeps nothing in dask's memory, so there is nothing to spill or to pause for.
          args:
            - dask
            - worker
            - --name=$(DASK_WORKER_NAME)
            - --nthreads=1
            - --no-nanny
            - --memory-limit=0
            - --no-dashboard
            - --dashboard-address=:8788
          envFrom:
            - configMapRef: {name: ffa}
            - secretRef: {name: ffa-s3}
          ports:
            - {name: http-dashboard, containerPort: 8788, protocol: TCP}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {cpu: "1", memory: 4Gi}
          readinessProbe:
            httpGet: {path: /health, port: http-dashboard}
            timeoutSeconds: 10
          livenessProbe:
            httpGet: {path: /health, port: http-dashboard}
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
---
apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: ffa
spec:
  cluster: ffa
  minimum: 0
  maximum: 32
