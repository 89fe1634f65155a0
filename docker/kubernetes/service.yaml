apiVersion: v1
kind: Service
metadata:
  name: wpmm
spec:
  selector: { app: wpmm }
  # A Solve call's job lives on one replica; this takes its caller's browser there too.
  sessionAffinity: ClientIP
  ports:
    - { name: grpc, port: 50051, targetPort: grpc }
    - { name: https, port: 8080, targetPort: https }
