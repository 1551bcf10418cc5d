# Build the image, push it to your registry, and put its name under `image`.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: popdash
spec:
  replicas: 2
  selector:
    matchLabels: { app: popdash }
  template:
    metadata:
      labels: { app: popdash }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      containers:
        - name: popdash
          image: popdash:1.0.0
          env:
            - { name: POPDASH_PREFIX, value: /popdash/ }
          ports:
            - { name: http, containerPort: 8050 }
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { cpu: "2", memory: 1Gi }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 10
            failureThreshold: 6
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
---
apiVersion: v1
kind: Service
metadata:
  name: popdash
spec:
  selector: { app: popdash }
  ports:
    - { port: 80, targetPort: http }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: popdash
  annotations:
    # An upload makes a request of up to 7.5 MB, and this controller's default is 1 MB.
    nginx.ingress.kubernetes.io/proxy-body-size: 8m
spec:
  # `kubectl get ingressclass` lists yours. Another controller has its own setting for the size above.
  ingressClassName: nginx
  rules:
    - http:
        paths:
          - path: /popdash
            pathType: Prefix
            backend:
              service: { name: popdash, port: { number: 80 } }
