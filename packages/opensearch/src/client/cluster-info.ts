import { compareVersions, ShardwrightError } from '@shardwright/base';
import { type Cluster, undefinedOnStatus } from './cluster.js';

interface NodeReply {
  version: string;
  roles?: string[];
  plugins?: { name: string }[];
  modules?: { name: string }[];
}

export interface ClusterInfo {
  /** That of the oldest node, which decides what can be restored during a rolling upgrade. */
  version: string;
  /** The modules and plugins that every node has. Undefined, like `roles`, if the cluster will not say. */
  components: string[] | undefined;
  roles: string[] | undefined;
}

export async function readClusterInfo(cluster: Cluster, signal?: AbortSignal): Promise<ClusterInfo> {
  const root = await cluster.request<{ version?: { number?: string } }>('GET', '/', { signal });
  const reply = await cluster
    .request<{ nodes?: Record<string, NodeReply> }>('GET', '/_nodes/_all/plugins', { signal })
    .catch(undefinedOnStatus(400, 401, 403, 404));
  const nodes = Object.values(reply?.nodes ?? {});
  // The nodes are asked first because GET / can be set to claim 7.10.2.
  const version = nodes.map((node) => node.version).sort(compareVersions)[0] ?? root.version?.number;
  if (!version || !/^[1-4]\./.test(version)) {
    throw new ShardwrightError(
      cluster.role === 'target' ? 'TARGET_INCOMPATIBLE' : 'SIDECAR_UNAVAILABLE',
      `The ${cluster.role} at ${cluster.url} is not OpenSearch${version ? ` (it reports ${version})` : ''}. Check the URL.`,
    );
  }
  if (nodes.length === 0) return { version, components: undefined, roles: undefined };
  const components = nodes
    .map((node) => [...(node.modules ?? []), ...(node.plugins ?? [])].map(({ name }) => name))
    .reduce((shared, names) => shared.filter((name) => names.includes(name)));
  return { version, components: components.sort(), roles: nodes.flatMap((node) => node.roles ?? []) };
}
