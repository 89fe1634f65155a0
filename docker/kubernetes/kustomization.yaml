# Make the three secrets first (docs/deployment.md), then: kubectl apply -k docker/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - scaling.yaml
images:
  # Set newName to the image that you built and pushed.
  - name: wpmm
    newTag: 0.1.0
