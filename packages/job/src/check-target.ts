import { checkTargetCanOpen, connect, readClusterInfo } from '@shardwright/cluster';
import { type IndexDefinition, portableSettings, type ValidJobSpec } from '@shardwright/spec';

/** If the spec names a target: its version, once it has shown that it can open such an index. */
export async function checkTarget(
  spec: ValidJobSpec,
  { mapping, settings }: IndexDefinition,
  signal?: AbortSignal,
) {
  if (spec.target === undefined) return undefined;
  const target = await connect('target', spec.target, spec);
  try {
    const info = await readClusterInfo(target, signal);
    const needs = { mapping, settings: portableSettings(settings), components: [] };
    return { version: info.version, warnings: await checkTargetCanOpen(target, info, needs, signal) };
  } finally {
    await target.close();
  }
}
