import type { AllowList } from '@shardwright/spec';
import type { Plan, PlannedFile } from './plan.js';

/** Throws unless the operator lets jobs read these files of the plan, or the cluster that they are slices of. */
export async function checkInputAllowed(
  allowList: AllowList,
  { source }: Plan,
  files: PlannedFile[],
): Promise<void> {
  if (source) {
    const { ca, cert, key, proxy } = source.access;
    for (const url of [source.url, proxy]) if (url !== undefined) allowList.checkHost(url);
    for (const file of [ca, cert, key]) if (file !== undefined) await allowList.checkRead(file);
  }
  for (const { key, slice, location } of files)
    if (key === undefined && !slice) await allowList.checkRead(location);
}
