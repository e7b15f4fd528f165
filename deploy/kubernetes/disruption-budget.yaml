apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rubeola
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: rubeola
