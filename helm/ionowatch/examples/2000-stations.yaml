# Add this to your own values. docs/operator/sizing.md has the reckoning.
settings:
  cluster: {partitions: 48}

roles:
  ingest: {replicas: 2, resources: {requests: {cpu: 600m, memory: 832Mi}, limits: {memory: 2Gi}}}
  edit: {replicas: 1, resources: {requests: {cpu: 500m, memory: 1Gi}, limits: {memory: 1536Mi}}}
  detrend: {replicas: 2, resources: {requests: {cpu: 350m, memory: 960Mi}, limits: {memory: 1792Mi}}}
  index: {replicas: 4, resources: {requests: {cpu: 400m, memory: 1472Mi}, limits: {memory: 2304Mi}}}
  store: {replicas: 1, resources: {requests: {cpu: 150m, memory: 1152Mi}, limits: {memory: 1536Mi}}}
  query: {replicas: 3, resources: {requests: {cpu: 650m, memory: 512Mi}, limits: {memory: 3Gi}}}
