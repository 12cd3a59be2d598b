import { plural } from '@shardwright/base';
import type { SlowWay } from '@shardwright/operations';

const WAYS = {
  value: ['value', "read by the field's own mapper"],
  document: ['document', "read whole by OpenSearch's mapper"],
  engine: ['document', 'indexed as on a live node'],
  shard: ['shard', 'built without columns'],
} as const;

export function describeSlowWay({ way, field, reason, count }: SlowWay): string {
  const [unit, how] = WAYS[way];
  const subject = field === undefined ? (way === 'shard' ? 'the index' : 'each') : JSON.stringify(field);
  return `${plural(count, unit)} ${how}: ${subject} ${reason}`;
}
