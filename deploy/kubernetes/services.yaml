# Headless, so that rubeola:50051 resolves to every ready replica and the clients balance each call.
# A cluster address would pin a client's one connection to one replica.
apiVersion: v1
kind: Service
metadata:
  name: rubeola
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: rubeola
  ports:
    - name: grpc
      port: 50051
      targetPort: grpc
      appProtocol: grpc
---
apiVersion: v1
kind: Service
metadata:
  name: rubeola-http
spec:
  selector:
    app.kubernetes.io/name: rubeola
  ports:
    - name: http
      port: 8080
      targetPort: http
