import { compareVersions, ShardwrightError } from '@shardwright/base';
import { type Cluster, undefinedIfWithheld, undefinedOnStatus } from './cluster.js';

interface NodeReply {
  version?: string;
  roles?: string[];
  plugins?: { name: string }[];
  modules?: { name: string }[];
}

interface RootReply {
  version?: { number?: string };
  tagline?: string;
}

/** Each is undefined if the cluster will not say. */
export interface ClusterInfo {
  /** That of the oldest node, which decides what can be restored during a rolling upgrade. */
  version: string | undefined;
  /** The modules and plugins that every node has. */
  components: string[] | undefined;
  roles: string[] | undefined;
}

export async function askClusterInfo(cluster: Cluster, signal?: AbortSignal): Promise<ClusterInfo> {
  // A 401 here means wrong credentials. Further on, it is how Amazon refuses a call that it does not offer.
  const root = await cluster
    .request<RootReply>('GET', '/', { signal })
    .catch(undefinedOnStatus(403, 404, 405));
  const reply = await cluster
    .request<{ nodes?: Record<string, NodeReply> }>('GET', '/_nodes/_all/plugins', { signal })
    .catch(undefinedIfWithheld);
  const nodes = Object.values(reply?.nodes ?? {});
  const isHidden =
    root === undefined || (root.version?.number === '7.10.2' && /OpenSearch/.test(root.tagline ?? ''));
  // The nodes are asked first because GET / can be set to claim 7.10.2.
  const version =
    nodes.flatMap((node) => node.version ?? []).sort(compareVersions)[0] ??
    (isHidden ? undefined : (root.version?.number ?? ''));
  if (version !== undefined && !/^[1-4]\./.test(version)) throw notOpenSearch(cluster, version);
  const listed = nodes.flatMap(({ modules = [], plugins }) =>
    plugins ? [[...modules, ...plugins].map(({ name }) => name)] : [],
  );
  const isListed = nodes.length > 0 && listed.length === nodes.length;
  return {
    version,
    components: isListed
      ? listed.reduce((shared, names) => shared.filter((name) => names.includes(name))).sort()
      : undefined,
    roles: nodes.some(({ roles }) => roles) ? nodes.flatMap((node) => node.roles ?? []) : undefined,
  };
}

/** For a node that must tell its version. */
export async function readClusterInfo(
  cluster: Cluster,
  signal?: AbortSignal,
): Promise<ClusterInfo & { version: string }> {
  const { version, ...rest } = await askClusterInfo(cluster, signal);
  if (version === undefined) throw notOpenSearch(cluster, '');
  return { version, ...rest };
}

function notOpenSearch({ role, url }: Cluster, version: string): ShardwrightError {
  return new ShardwrightError(
    role === 'target' ? 'TARGET_INCOMPATIBLE' : 'SIDECAR_UNAVAILABLE',
    `The ${role} at ${url} is not OpenSearch${version ? ` (it reports ${version})` : ''}. Check the URL.`,
  );
}
