# The single point of failure. One replica, never two at once: the journal has one writer.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cellwatch-alerting
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: cellwatch, role: alerting }
  template:
    metadata:
      labels: { app: cellwatch, role: alerting }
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
        - name: alerting
          image: cellwatch:local
          args: [run, /etc/cellwatch/site.toml, --role, alerting]
          envFrom:
            - secretRef: { name: cellwatch, optional: true }
            - secretRef: { name: cellwatch-alerting }
          ports:
            - { name: http, containerPort: 8080 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 4
          readinessProbe: # not /readyz: an outage of the pipeline is when staff need the console
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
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
        - { name: data, persistentVolumeClaim: { claimName: cellwatch-journal } }
        - { name: tmp, emptyDir: {} }
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: cellwatch-journal
spec:
  accessModes: [ReadWriteOnce] # a block device: SQLite's locks are not safe on a network file system
  resources:
    requests: { storage: 10Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: alerting
spec:
  selector: { app: cellwatch, role: alerting }
  ports:
    - { name: http, port: 8080, targetPort: http }
