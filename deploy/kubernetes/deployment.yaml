apiVersion: apps/v1
kind: Deployment
metadata:
  name: rubeola
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: rubeola
  strategy:
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 1
  template:
    metadata:
      labels:
        app.kubernetes.io/name: rubeola
    spec:
      automountServiceAccountToken: false
      # Service links would add RUBEOLA_* variables, which is where the server looks for its settings.
      enableServiceLinks: false
      # The pause before SIGTERM, the server's grace period, and five seconds to spare.
      terminationGracePeriodSeconds: 70
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: rubeola
      containers:
        - name: rubeola
          image: rubeola
          env:
            - name: RUBEOLA_TOKEN_FILE
              value: /etc/rubeola/tokens
            - name: RUBEOLA_GRACE
              value: 60s
            - name: RUBEOLA_MAX_CONNECTION_AGE
              value: 5m
            - name: GOMEMLIMIT
              value: 1700MiB
          ports:
            - name: grpc
              containerPort: 50051
            - name: http
              containerPort: 8080
          # The numbers of workers and threads follow the CPU limit.
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          # With TLS, add `scheme: HTTPS` to the first probe.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            tcpSocket: {port: http}
            periodSeconds: 20
          # HTTP clients need the endpoint to be withdrawn before the server refuses them. Kubernetes 1.30 or later.
          lifecycle:
            preStop:
              sleep: {seconds: 5}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tokens
              mountPath: /etc/rubeola
              readOnly: true
      volumes:
        - name: tokens
          secret:
            secretName: rubeola-tokens
            defaultMode: 0440
