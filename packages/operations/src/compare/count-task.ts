import { mapConcurrently } from '@shardwright/base';
import { leastDocumentsOf } from '@shardwright/inputs';
import { count } from '@shardwright/spec';
import { z } from 'zod';
import { withCluster } from '../shared/tools.js';
import type { CompareKind } from './plan.js';
import { fingerprintTask } from './source-side.js';
import { scanTask, targetTask } from './target-side.js';

const countOutput = z.object({ source: count, targets: z.array(z.int()) });

/**
 * Asks each cluster for the fewest documents that it can have had. Both sides are read by the same code, which could
 * lose the same documents on each. The clusters' own counts cannot.
 */
export const countTask: CompareKind<null, z.infer<typeof countOutput>> = {
  name: 'count',
  output: countOutput,
  tasks: () => [0],
  // A document that is deleted while the sides are read must not be counted.
  waitsFor: () => [fingerprintTask, scanTask],
  needs: () => ({ source: true, target: true }),
  describe: () => 'The count of both sides',
  argsOf: () => null,

  async run({ job: { plan }, committed, signal }, _, tools) {
    const { source } = plan;
    const { targets } = await committed.get(targetTask, 0, signal);
    const least = source
      ? await withCluster(tools, 'source', source, (cluster) => leastDocumentsOf(cluster, source, signal))
      : 0;
    return {
      source: Math.max(0, least),
      targets: await withCluster(tools, 'target', plan.target, (cluster) =>
        mapConcurrently(targets, { limit: 1, signal }, (target) =>
          leastDocumentsOf(cluster, target.source, signal),
        ),
      ),
    };
  },
};
