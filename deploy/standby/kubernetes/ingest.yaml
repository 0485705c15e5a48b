# Two ingest roles on different nodes. They share the devices, and one reads them all when the other is gone.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cellwatch-ingest
spec:
  replicas: 2
  minReadySeconds: 30
  strategy:
    rollingUpdate: { maxUnavailable: 1, maxSurge: 0 }
  selector:
    matchLabels: { app: cellwatch, role: ingest }
  template:
    metadata:
      labels: { app: cellwatch, role: ingest }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: { app: cellwatch, role: ingest }
      containers:
        - name: ingest
          image: cellwatch:local
          args: [run, /etc/cellwatch/site.toml, --role, ingest]
          envFrom:
            - secretRef: { name: cellwatch }
          startupProbe:
            exec: { command: [cellwatch, alive, /etc/cellwatch/site.toml] }
            periodSeconds: 10
            timeoutSeconds: 20
            failureThreshold: 12
          livenessProbe:
            exec: { command: [cellwatch, alive, /etc/cellwatch/site.toml] }
            periodSeconds: 20
            timeoutSeconds: 20 # it starts Python, and a busy role must not be killed for a slow probe
            failureThreshold: 2
          resources: # no CPU limit, since throttling would delay alarms
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: site, mountPath: /etc/cellwatch, readOnly: true }
            - { name: data, mountPath: /var/lib/cellwatch }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: site, configMap: { name: cellwatch-site } }
        - { name: data, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: cellwatch-ingest
spec:
  minAvailable: 1
  selector:
    matchLabels: { app: cellwatch, role: ingest }
