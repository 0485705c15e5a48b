# One replica, never two at once: the journal has one writer. deploy/standby has two, of which one acts.
# The archive role shares the pod, since alerting reads its volume and a block device attaches to one node.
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
        fsGroupChangePolicy: OnRootMismatch # or every start would wait for a walk through the archive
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
            - { name: archive, mountPath: /archive, readOnly: true }
            - { name: archive-key, mountPath: /archive-key, readOnly: true }
        - name: archive
          image: cellwatch:local
          args: [run, /etc/cellwatch/site.toml, --role, archive]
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
            timeoutSeconds: 20
            failureThreshold: 2
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: site, mountPath: /etc/cellwatch, readOnly: true }
            - { name: archive-data, mountPath: /var/lib/cellwatch } # its own, so that `alive` speaks of it alone
            - { name: tmp, mountPath: /tmp }
            - { name: archive, mountPath: /archive }
            - { name: archive-key, mountPath: /archive-key, readOnly: true }
      volumes:
        - { name: site, configMap: { name: cellwatch-site } }
        - { name: data, persistentVolumeClaim: { claimName: cellwatch-journal } }
        - { name: tmp, emptyDir: {} }
        - { name: archive-data, emptyDir: {} }
        - { name: archive, persistentVolumeClaim: { claimName: cellwatch-archive } }
        # Optional: without its key the archive waits, and alarms go on.
        - { name: archive-key, secret: { secretName: cellwatch-archive, optional: true } }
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
kind: PersistentVolumeClaim
metadata:
  name: cellwatch-archive
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 100Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: alerting
spec:
  selector: { app: cellwatch, role: alerting }
  publishNotReadyAddresses: true # a failing archive container makes the pod unready, and must not hide the console
  ports:
    - { name: http, port: 8080, targetPort: http }
