# One pod for one workspace, for Kubernetes 1.33 or later. See containers.md.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: toolcrib
spec:
  serviceName: toolcrib
  replicas: 1
  selector:
    matchLabels: { app: toolcrib }
  template:
    metadata:
      labels: { app: toolcrib }
    spec:
      automountServiceAccountToken: false
      # Kubernetes allows an unmasked /proc only in a pod with its own user namespace.
      hostUsers: false
      securityContext:
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        # Otherwise each start makes every file group-writable, private keys included.
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: toolcrib
          image: registry.example/toolcrib:0.1.0
          # Add a --server-name for each other name that clients use, such as toolcrib.NAMESPACE.svc.
          args: [serve, --http, "0.0.0.0:8080", --grpc, "0.0.0.0:9090", --insecure, --server-name, toolcrib]
          env:
            - name: TOOLCRIB_TOKEN
              valueFrom:
                secretKeyRef: { name: toolcrib, key: token }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            procMount: Unmasked
            seccompProfile: { type: Unconfined }
            appArmorProfile: { type: Unconfined }
          startupProbe:
            exec: { command: [toolcrib, call, bash_run, '{"command":"true"}'] }
            timeoutSeconds: 30
          livenessProbe:
            httpGet: { path: /healthz, port: 8080 }
            timeoutSeconds: 5
          readinessProbe:
            grpc: { port: 9090 }
            timeoutSeconds: 5
          volumeMounts:
            - { name: data, mountPath: /workspace, subPath: workspace }
            - { name: data, mountPath: /home/node, subPath: home }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: toolcrib
spec:
  # The Service that a StatefulSet names has to be headless.
  clusterIP: None
  selector: { app: toolcrib }
  ports:
    - { name: http, port: 8080 }
    - { name: grpc, port: 9090 }
