# A fleet of 10,000 homes in four shards, for Kubernetes 1.28 or later. See docs/reference/fleets.md.
# It meets the restricted Pod Security Standard. It needs the image that `docker compose build`
# makes, loaded into the cluster or pushed under a name of yours, your own broker, and this secret:
#   kubectl create secret generic smetsim-broker --from-file=ca.pem \
#     --from-literal=url=mqtts://user:password@broker.example
apiVersion: v1
kind: Service
metadata:
  name: smetsim-fleet
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app: smetsim-fleet
  ports:
    - name: metrics
      port: 9464
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: smetsim-fleet
spec:
  serviceName: smetsim-fleet
  replicas: 4 # the n of --shard, which cannot change once the homes are made
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app: smetsim-fleet
  template:
    metadata:
      labels:
        app: smetsim-fleet
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1883
        runAsGroup: 1883
        fsGroup: 1883
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: shard
          image: smetsim:local
          imagePullPolicy: IfNotPresent
          command: [smetsim, up]
          args:
            - --homes=10000
            - --workers=2
            - --shard=$(SHARD)/4
            - --broker-ca=/broker/ca.pem
            - --state=/state/fleet
            - --bind=0.0.0.0
            - --metrics-port=9464
          env:
            - name: SHARD
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - name: SMETSIM_BROKER
              valueFrom:
                secretKeyRef: { name: smetsim-broker, key: url }
          ports:
            - name: metrics
              containerPort: 9464
          startupProbe:
            httpGet: { path: /metrics, port: metrics }
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /metrics, port: metrics }
          readinessProbe:
            httpGet: { path: /ready, port: metrics }
          resources:
            requests: { cpu: "2", memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: state, mountPath: /state }
            - { name: broker, mountPath: /broker, readOnly: true }
      volumes:
        - name: broker
          secret:
            secretName: smetsim-broker
            items: [{ key: ca.pem, path: ca.pem }]
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 5Gi }
