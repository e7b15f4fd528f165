# Three stateless replicas. Push the image, name it below, and then:
#
#   kubectl create secret generic rubeola-tokens --from-literal=tokens="$(openssl rand -hex 32)"
#   kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - services.yaml
  - disruption-budget.yaml
images:
  - name: rubeola
    newName: registry.example.org/rubeola
    newTag: latest
