# Add this to your own values. docs/operator/sizing.md has the reckoning.
settings:
  cluster: {partitions: 48}

roles:
  ingest: {replicas: 2, resources: {requests: {cpu: 500m, memory: 768Mi}, limits: {memory: 2Gi}}}
  edit: {replicas: 1, resources: {requests: {cpu: 600m, memory: 768Mi}, limits: {memory: 1536Mi}}}
  detrend: {replicas: 2, resources: {requests: {cpu: 400m, memory: 896Mi}, limits: {memory: 1792Mi}}}
  index: {replicas: 4, resources: {requests: {cpu: 600m, memory: 1152Mi}, limits: {memory: 2304Mi}}}
  store: {replicas: 1, resources: {requests: {cpu: 100m, memory: 512Mi}, limits: {memory: 1Gi}}}
  query: {replicas: 3, resources: {requests: {cpu: 800m, memory: 448Mi}, limits: {memory: 3Gi}}}
