// A stand-in for the security plugin, written from its documentation and its list of action groups: a proxy that gives
// each call its action names, and lets it through to a real node only if the role has them all.
import fs from 'node:fs';
import { parse } from 'yaml';
import { NODE } from './opensearch.ts';
import { REPO } from './processes.ts';
import { proxy } from './proxy.ts';

const GROUPS = {
  manage_snapshots: ['cluster:admin/snapshot/*', 'cluster:admin/repository/*'],
  cluster_monitor: ['cluster:monitor/*'],
};
/** These are granted for the cluster, whatever their names say. */
const FOR_CLUSTER =
  /^cluster:|^indices:admin\/(index_)?template\/|^indices:data\/(read\/(scroll|mget$)|write\/bulk$)/;

const INDEX = '([^_/][^/]*)';
/** A call, and its actions. The first group of a pattern is the index that they are on. */
const CALLS = [
  ['GET /', 'cluster:monitor/main'],
  ['GET /_nodes/.*', 'cluster:monitor/nodes/info'],
  ['GET /_cluster/state/.*', 'cluster:monitor/state'],
  ['POST /_cluster/allocation/explain', 'cluster:monitor/allocation/explain'],
  ['POST /_index_template/_simulate', 'indices:admin/index_template/simulate'],
  ['GET /_ingest/pipeline.*', 'cluster:admin/ingest/pipeline/get'],
  ['PUT /_snapshot/[^/]+', 'cluster:admin/repository/put'],
  ['DELETE /_snapshot/[^/]+', 'cluster:admin/repository/delete'],
  ['GET /_snapshot/[^/]+/[^/]+', 'cluster:admin/snapshot/get'],
  [
    'POST /_snapshot/.*/_restore',
    'cluster:admin/snapshot/restore',
    'indices:admin/create',
    'indices:data/write/index',
  ],
  ['POST /_aliases', 'indices:admin/aliases'],
  ['POST /_bulk', 'indices:data/write/bulk', 'indices:data/write/bulk[s]', 'indices:data/write/index'],
  [`POST (?:/${INDEX})?/_mget`, 'indices:data/read/mget', 'indices:data/read/mget[shard]'],
  ['POST /_search/scroll', 'indices:data/read/scroll'],
  ['DELETE /_search/scroll', 'indices:data/read/scroll/clear'],
  [`POST /${INDEX}/_(?:search/point_in_time|pit)`, 'indices:data/read/point_in_time/create'],
  [`(?:GET|POST) /${INDEX}/_(?:search|count)`, 'indices:data/read/search'],
  [`GET /${INDEX}/_search_shards`, 'indices:admin/shards/search_shards'],
  [`GET /${INDEX}/_settings.*`, 'indices:monitor/settings/get'],
  [`GET /${INDEX}/_stats.*`, 'indices:monitor/stats'],
  [`GET /${INDEX}/_recovery`, 'indices:monitor/recovery'],
  [`GET /${INDEX}/_alias`, 'indices:admin/aliases/get'],
  [`POST /${INDEX}/_refresh`, 'indices:admin/refresh'],
  [`GET /${INDEX}`, 'indices:admin/get'],
  [`DELETE /${INDEX}`, 'indices:admin/delete'],
];

const matches = (patterns, name) =>
  patterns
    .flatMap((pattern) => GROUPS[pattern] ?? pattern)
    .some((pattern) => new RegExp(`^${pattern.replace(/[[\]]/g, '\\$&').replaceAll('*', '.*')}$`).test(name));

/** The roles of the manual, for the indexes whose names start with `prefix`. */
export function documentedRoles(prefix) {
  const [, text] = /```yaml\n(.*?)```/s.exec(fs.readFileSync(`${REPO}docs/privileges.md`, 'utf8'));
  return parse(text.replaceAll('products*', `${prefix}*`));
}

export function without(role, action) {
  return JSON.parse(JSON.stringify(role), (_, value) =>
    Array.isArray(value) ? value.filter((item) => item !== action) : value,
  );
}

/** `denied` lists the actions that it has refused. A call that it does not know is refused too. */
export async function securedCluster(...roles) {
  const denied = new Set();
  const isGranted = (action, index) =>
    roles.some(({ cluster_permissions = [], index_permissions = [] }) =>
      FOR_CLUSTER.test(action)
        ? matches(cluster_permissions, action)
        : index_permissions.some(
            ({ index_patterns, allowed_actions }) =>
              matches(allowed_actions, action) && (index === undefined || matches(index_patterns, index)),
          ),
    );
  const url = await proxy(NODE, ({ method, url }) => {
    const call = `${method} ${decodeURIComponent(url.split('?')[0])}`;
    const [pattern, ...actions] = CALLS.find(([known]) => new RegExp(`^${known}$`).test(call)) ?? ['', call];
    const index = new RegExp(`^${pattern}$`).exec(call)?.[1];
    const lacking = actions.find((action) => !isGranted(action, index));
    if (!lacking) return undefined;
    denied.add(lacking);
    const reason = `no permissions for [${lacking}] and User [name=loader, backend_roles=[], requestedTenant=null]`;
    return { status: 403, json: { error: { type: 'security_exception', reason }, status: 403 } };
  });
  return { url, denied };
}
