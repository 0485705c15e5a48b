# One replica, never two at once: most devices serve one reader.
# The spool is an emptyDir, since a volume held by a dead node would leave every cell unwatched meanwhile.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cellwatch-ingest
spec:
  replicas: 1
  strategy: { type: Recreate }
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
      tolerations: # by default a pod stays on a dead node for five minutes
        - { key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute, tolerationSeconds: 10 }
        - { key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 10 }
      containers:
        - name: ingest
          image: cellwatch:local
          args: [run, /etc/cellwatch/site.toml, --role, ingest]
          envFrom:
            - secretRef: { name: cellwatch, optional: true }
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
