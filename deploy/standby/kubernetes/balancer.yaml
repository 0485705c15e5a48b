# Sends the console to the acting host. A readiness probe could not: a dead node's pods stay ready for most of a minute.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: cellwatch-balancer
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 1, maxSurge: 0 }
  selector:
    matchLabels: { app: cellwatch, role: balancer }
  template:
    metadata:
      labels: { app: cellwatch, role: balancer }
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
                matchLabels: { app: cellwatch, role: balancer }
      containers:
        - name: balancer
          image: haproxy:3.2
          env: # HAProxy's resolver needs whole names
            - { name: NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }
            - { name: HOST_A, value: "cellwatch-alerting-0.cellwatch-alerting.$(NAMESPACE).svc.cluster.local" }
            - { name: HOST_B, value: "cellwatch-alerting-1.cellwatch-alerting.$(NAMESPACE).svc.cluster.local" }
            - { name: CONSOLE_LISTEN, value: ":8080" }
            - { name: CONSOLE_PORT, value: "8080" }
            - { name: STANDBY_PORT, value: "8081" }
          ports:
            - { name: http, containerPort: 8080 }
          readinessProbe:
            tcpSocket: { port: http }
          resources:
            requests: { cpu: 50m, memory: 64Mi }
            limits: { memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /usr/local/etc/haproxy, readOnly: true }
      volumes:
        - { name: config, configMap: { name: cellwatch-balancer } }
---
apiVersion: v1
kind: Service
metadata:
  name: alerting
spec:
  selector: { app: cellwatch, role: balancer }
  ports:
    - { name: http, port: 8080, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: cellwatch-balancer
spec:
  minAvailable: 1
  selector:
    matchLabels: { app: cellwatch, role: balancer }
