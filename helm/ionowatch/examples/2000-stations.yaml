# Add this to your own values. docs/operator/sizing.md has the reckoning.
settings:
  cluster: {partitions: 48}

roles:
  ingest: {replicas: 2, resources: {requests: {cpu: 300m, memory: 448Mi}, limits: {memory: 2Gi}}}
  edit: {replicas: 1, resources: {requests: {cpu: 150m, memory: 512Mi}, limits: {memory: 1536Mi}}}
  detrend: {replicas: 1, resources: {requests: {cpu: 250m, memory: 1216Mi}, limits: {memory: 2304Mi}}}
  index: {replicas: 2, resources: {requests: {cpu: 400m, memory: 1920Mi}, limits: {memory: 3584Mi}}}
  store: {replicas: 1, resources: {requests: {cpu: 100m, memory: 320Mi}, limits: {memory: 1536Mi}}}
  query: {replicas: 3, resources: {requests: {cpu: 350m, memory: 320Mi}, limits: {memory: 3Gi}}}
