# Add this to your own values. docs/operator/sizing.md has the reckoning.
settings:
  cluster: {partitions: 24}

roles:
  ingest: {resources: {requests: {cpu: 150m, memory: 320Mi}, limits: {memory: 1536Mi}}}
  edit: {resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}}
  detrend: {resources: {requests: {cpu: 100m, memory: 448Mi}, limits: {memory: 1280Mi}}}
  index: {resources: {requests: {cpu: 250m, memory: 1088Mi}, limits: {memory: 2304Mi}}}
  store: {resources: {requests: {cpu: 50m, memory: 320Mi}}}
  query: {replicas: 2, resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1536Mi}}}
