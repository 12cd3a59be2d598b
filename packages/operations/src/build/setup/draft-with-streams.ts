import { invalidSpec } from '@shardwright/base';
import { hasStreamMark, type IndexDefinition, withoutStreamMark } from '@shardwright/spec';
import type { BuildPlan } from '../plan.js';
import { draftBuild } from './draft-plan.js';

/**
 * The mapping that comes with a data stream's documents would have a plain index refuse those without a timestamp,
 * and for good, since that cannot be turned off. So it stays only where the spec asks for it.
 */
export const draftWithStreams: typeof draftBuild = async (store, request, existing) => {
  const { dataStream, routingField, mapping } = request.spec;
  if (dataStream && routingField !== undefined) {
    throw invalidSpec(
      'A data stream refuses every write that has routing. Leave --routing-field or --data-stream out.',
    );
  }
  const drafted = await draftBuild(store, request, existing);
  // A job that has begun keeps to what it decided.
  const keepsMark = dataStream || mapping !== undefined || (existing && isMarked(existing));
  return keepsMark ? drafted : { ...drafted, plan: unmarked(drafted.plan) };
};

function isMarked({ index, open }: BuildPlan): boolean {
  const layers = [index, ...(open?.templates ?? []).filter(({ kind }) => kind !== 'data stream')];
  return layers.some(({ mapping }) => hasStreamMark(mapping));
}

function unmarked(plan: BuildPlan): BuildPlan {
  const plain = <Layer extends IndexDefinition>(layer: Layer): Layer => ({
    ...layer,
    mapping: withoutStreamMark(layer.mapping),
  });
  const { index, open } = plan;
  return {
    ...plan,
    index: plain(index),
    ...(open && { open: { ...open, templates: open.templates.map(plain) } }),
  };
}
