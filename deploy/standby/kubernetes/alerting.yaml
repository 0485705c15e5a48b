# Two alerting hosts on different nodes, each with its own copy of the journal. One acts.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: cellwatch-alerting
spec:
  replicas: 2
  serviceName: cellwatch-alerting
  podManagementPolicy: Parallel
  minReadySeconds: 30 # an update waits until the first could take over before it stops the second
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
        fsGroupChangePolicy: OnRootMismatch # or the private files would be opened to the group at each start
        seccompProfile: { type: RuntimeDefault }
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: { app: cellwatch, role: alerting }
      containers:
        - name: alerting
          image: cellwatch:local
          args: [run, /etc/cellwatch/site.toml, --role, alerting]
          envFrom:
            - secretRef: { name: cellwatch }
            - secretRef: { name: cellwatch-alerting }
          ports:
            - { name: http, containerPort: 8080 } # open only while this host acts
            - { name: standby, containerPort: 8081 }
          startupProbe:
            httpGet: { path: /healthz, port: standby }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: standby }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 4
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
        - { name: tmp, emptyDir: {} }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce] # a block device: SQLite's locks are not safe on a network file system
        resources:
          requests: { storage: 10Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: cellwatch-alerting
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app: cellwatch, role: alerting }
  ports:
    - { name: http, port: 8080, targetPort: http }
    - { name: standby, port: 8081, targetPort: standby }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: cellwatch-alerting
spec:
  minAvailable: 1
  selector:
    matchLabels: { app: cellwatch, role: alerting }
