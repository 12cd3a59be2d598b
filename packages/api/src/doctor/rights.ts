// The rights that each command needs on a cluster, by the security plugin's names, each with a call that tries it and
// changes nothing. docs/privileges.md lists the same.
import { randomUUID } from 'node:crypto';
import { type Cluster, ClusterError, route } from '@shardwright/opensearch';
import { type Finding, failed, ok, warning } from './finding.js';

export const TARGET_COMMANDS = ['restore', 'verify', 'load', 'compare'] as const;
export type TargetCommand = (typeof TARGET_COMMANDS)[number];
/** `read` is any command whose input is the cluster. */
export type Use = TargetCommand | 'read';

type Call = [method: 'GET' | 'PUT' | 'POST', path: string, body?: object];

interface Right {
  action: string;
  uses: Use[];
  /** What fails without it, if the command as a whole does not. */
  onlyFor?: string;
  /** One of these must be allowed. */
  calls: Call[];
}

/** `absent` names no repository, snapshot, alias or document. */
function rightsOn(index: string, absent: string): Right[] {
  const at = route`/${index}`;
  const reading: Use[] = ['read', 'compare'];
  const impossibleDelete = { delete: { _index: index, _id: absent, if_seq_no: 0, if_primary_term: 2 ** 40 } };
  return [
    {
      action: 'indices:monitor/settings/get',
      uses: ['restore', 'verify', ...reading],
      calls: [['GET', `${at}/_settings`]],
    },
    {
      action: 'indices:data/read/search',
      uses: ['restore', 'verify', ...reading],
      calls: [['GET', `${at}/_search?size=0`]],
    },
    {
      action: 'cluster:admin/snapshot/get',
      uses: ['restore'],
      calls: [['GET', `/_snapshot/${absent}/snap`]],
    },
    {
      action: 'cluster:admin/snapshot/restore',
      uses: ['restore'],
      calls: [['POST', `/_snapshot/${absent}/snap/_restore`, { include_global_state: false }]],
    },
    {
      action: 'cluster:admin/repository/put',
      uses: ['restore'],
      onlyFor: 'a restore without --repository',
      calls: [['PUT', `/_snapshot/${absent}`, { type: absent }]],
    },
    {
      action: 'indices:admin/aliases/get',
      uses: ['restore'],
      onlyFor: '--alias',
      calls: [['GET', `${at}/_alias`]],
    },
    {
      action: 'indices:admin/aliases',
      uses: ['restore'],
      onlyFor: '--alias',
      calls: [['POST', '/_aliases', { actions: [{ remove: { index, alias: absent } }] }]],
    },
    {
      action: 'cluster:monitor/state',
      uses: ['restore'],
      onlyFor: 'the wait for replicas',
      calls: [['GET', `/_cluster/state/routing_table${at}`]],
    },
    {
      action: 'indices:data/read/mget',
      uses: ['verify'],
      calls: [['POST', `${at}/_mget`, { ids: [absent] }]],
    },
    {
      action: 'indices:data/read/mget',
      uses: ['compare'],
      onlyFor: '--sample',
      calls: [['POST', `${at}/_mget`, { ids: [absent] }]],
    },
    { action: 'indices:admin/get', uses: ['load', ...reading], calls: [['GET', at]] },
    {
      action: 'indices:data/write/bulk',
      uses: ['load'],
      calls: [['POST', '/_bulk', Buffer.from(`${JSON.stringify(impossibleDelete)}\n`)]],
    },
    { action: 'indices:admin/shards/search_shards', uses: reading, calls: [['GET', `${at}/_search_shards`]] },
    { action: 'indices:monitor/stats', uses: reading, calls: [['GET', `${at}/_stats/docs`]] },
    {
      action: 'indices:data/read/scroll',
      uses: reading,
      calls: [
        ['POST', '/_search/scroll', { scroll_id: absent }],
        ['POST', `${at}/_search/point_in_time?keep_alive=1s`],
      ],
    },
  ];
}

/** Any other refusal, such as "no such index", comes after the check of rights. */
async function isAllowed(cluster: Cluster, [method, url, body]: Call, signal: AbortSignal | undefined) {
  const [path = '', search] = url.split('?');
  const query = Object.fromEntries(new URLSearchParams(search));
  return cluster.requestText(method, path, { query, signal, ...(body && { body }) }).then(
    // A bulk and an mget are refused item by item.
    (reply) => !reply.includes('"type":"security_exception"'),
    (error) => {
      if (!(error instanceof ClusterError) || error.status === undefined) throw error;
      return error.status !== 401 && error.status !== 403;
    },
  );
}

export async function checkRights(
  cluster: Cluster,
  { uses, index, signal }: { uses: Use[]; index: string | undefined; signal: AbortSignal | undefined },
): Promise<Finding> {
  const absent = `shardwright-doctor-${randomUUID()}`;
  const denied: Right[] = [];
  for (const right of rightsOn(index ?? absent, absent)) {
    if (!right.uses.some((use) => uses.includes(use))) continue;
    let isGranted = false;
    for (const call of right.calls) isGranted ||= await isAllowed(cluster, call, signal);
    if (!isGranted) denied.push(right);
  }
  if (denied.length === 0) return ok(`It allows what ${uses.join(', ').replace('read', 'reading')} needs.`);
  const names = denied.map(({ action, onlyFor }) => (onlyFor ? `${action} (for ${onlyFor})` : action));
  const detail = `It does not allow ${names.join(', ')}.`;
  const fix = `Grant that: see docs/privileges.md.${index === undefined ? ' If the role is for some indexes only, name one with --index.' : ''}`;
  return denied.every(({ onlyFor }) => onlyFor) ? warning(detail, fix) : failed(detail, fix);
}
