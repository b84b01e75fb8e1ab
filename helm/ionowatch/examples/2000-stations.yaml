# Add this to your own values. docs/operator/sizing.md has the reckoning.
settings:
  cluster: {partitions: 48}

roles:
  ingest: {replicas: 2, resources: {requests: {cpu: 350m, memory: 512Mi}, limits: {memory: 2Gi}}}
  edit: {replicas: 1, resources: {requests: {cpu: 250m, memory: 576Mi}, limits: {memory: 1536Mi}}}
  detrend: {replicas: 1, resources: {requests: {cpu: 300m, memory: 1280Mi}, limits: {memory: 2304Mi}}}
  index: {replicas: 2, resources: {requests: {cpu: 500m, memory: 2Gi}, limits: {memory: 3584Mi}}}
  store: {replicas: 1, resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1536Mi}}}
  query: {replicas: 3, resources: {requests: {cpu: 400m, memory: 384Mi}, limits: {memory: 3Gi}}}
