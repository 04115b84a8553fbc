apiVersion: v1
kind: ConfigMap
metadata:
  name: greet
data:
  application.yaml: |
    server:
      host: 0.0.0.0
      port: 8080
      # Keep serving until the pod has left the Service's endpoints.
      drain-delay: 5s
    observe:
      port: 9000
    tracing:
      service: greet
      provider: jaeger
      host: jaeger
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: greet
spec:
  replicas: 2
  selector:
    matchLabels:
      app: greet
  template:
    metadata:
      labels:
        app: greet
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9000"
        prometheus.io/path: /metrics
    spec:
      # More than the drain delay, 20 s for running requests and 5 s to flush spans.
      terminationGracePeriodSeconds: 35
      containers:
        - name: greet
          image: greet:0.1.0
          imagePullPolicy: IfNotPresent
          ports:
            - name: http
              containerPort: 8080
            - name: observe
              containerPort: 9000
          startupProbe:
            httpGet: { path: /health/started, port: observe }
            periodSeconds: 1
            failureThreshold: 30
          readinessProbe:
            httpGet: { path: /health/ready, port: observe }
            periodSeconds: 2
          livenessProbe:
            httpGet: { path: /health/live, port: observe }
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 256Mi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
          volumeMounts:
            - name: config
              mountPath: /etc/greet
      volumes:
        - name: config
          configMap:
            name: greet
---
apiVersion: v1
kind: Service
metadata:
  name: greet
spec:
  selector:
    app: greet
  ports:
    - name: http
      port: 8080
      targetPort: http
