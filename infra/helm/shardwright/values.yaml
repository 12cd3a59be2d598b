image:
  # Required. Build infra/Dockerfile, and push it to a registry of yours.
  repository: ""
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

redis:
  # Required, and without a password: redis://, rediss:// or redis+sentinel://.
  url: ""
  # Keeps several installations apart in one Redis.
  namespace: shardwright
  # Each names a key of an existing Secret, or has no name.
  passwordSecret: { name: "", key: password }
  caSecret: { name: "", key: ca.crt }

# Required. The token of the API, the dashboard and the coordinator's metrics.
apiTokenSecret: { name: "", key: token }

# What jobs may touch. Read or hosts is required, and so is write.
allow:
  read: []
  write: []
  hosts: []
  # Lets workers run submitted transforms, which can do whatever a worker can.
  code: false

# For both services: AWS_REGION and the like in env, and SHARDWRIGHT_CREDENTIALS_* from Secrets in envFrom.
env: []
envFrom: []
# For input or output in a shared folder.
volumes: []
volumeMounts: []
# "::" in an IPv6 cluster.
listenAddress: 0.0.0.0
logLevel: info

serviceAccount:
  create: true
  # Default: the release's full name.
  name: ""
  # For cloud identity, such as eks.amazonaws.com/role-arn.
  annotations: {}

coordinator:
  replicas: 2
  port: 9280
  # The addresses of your ingress, such as 10.0.0.0/8. Each client behind it then has a rate limit of its own.
  trustProxy: []
  # How many a drain may take at once. With null there is no disruption budget.
  maxUnavailable: 1
  extraArgs: []
  resources:
    requests: { cpu: 100m, memory: 512Mi }
    limits: { memory: 2Gi }
  podLabels: {}
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}

worker:
  # Used only with autoscaling.mode none.
  replicas: 2
  port: 9281
  # How long a worker that is scaled away may go on with its tasks. Set it above your longest one.
  drainSeconds: 3600
  # Asks the Cluster Autoscaler and Karpenter to leave a node alone while it has a worker.
  keepNodes: true
  # As for the coordinator.
  maxUnavailable: 1
  # Enough for one part of the default size, and fits a node with a disk of 20 GiB. docs/large-jobs.md says when to raise it.
  scratchSize: 14Gi
  # Either gives each pod a volume of that size in place of the node's disk. The second is laid over the spec of its
  # claim: { accessModes: [ReadWriteOnce] } takes the cluster's default class.
  scratchStorageClass: ""
  scratchVolumeClaim: {}
  extraArgs: []
  # With those of opensearch, the requests fit a node of 2 cores and 8 GiB. A worker uses all the cores that it finds.
  resources:
    requests: { cpu: 250m, memory: 1Gi }
    limits: { memory: 2Gi }
  podLabels: {}
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}

opensearch:
  # Both must be what the image was built with.
  version: 3.5.0
  plugins: []
  port: 9200
  # Half of its memory, and no more than 1024 a core.
  heapMb: 2048
  resources:
    requests: { cpu: "1", memory: 4Gi }
    limits: { memory: 4Gi }

autoscaling:
  # none, keda or hpa.
  mode: none
  # Only KEDA goes to zero. An HPA keeps one.
  minWorkers: 0
  maxWorkers: 20
  tasksPerWorker: 1
  # How long there must be less work before workers go.
  scaleDownAfterSeconds: 300
  # Where KEDA's operator runs, for the network policy.
  kedaNamespace: keda
  # The external metric that your adapter serves to the HPA.
  hpaMetric: shardwright_tasks_open

networkPolicy:
  enabled: true
  # Peers that may call the coordinator. By default, the pods of this namespace.
  clients:
    - podSelector: {}
  # Peers that may scrape both services.
  monitoring: []
  # With rules here, the pods reach only these and DNS. Name Redis, the store and the clusters.
  egress: []

# For the Prometheus Operator.
prometheus:
  podMonitor: false
  alerts: false
  labels: {}
