import path from 'node:path';
import { invalidSpec } from '@shardwright/base';
import { type CleanedJob, cleanJob } from '@shardwright/operations';
import { JOB_ID_PATTERN } from '@shardwright/spec';
import { jobLocation, openStore } from '@shardwright/storage';

const WEEK_HOURS = 7 * 24;

export interface CleanOptions {
  /** An unfinished job that has written nothing for this long is abandoned, and removed whole. Default: a week. */
  abandonedAfterHours?: number | undefined;
  dryRun?: boolean | undefined;
  /** The name of the credentials for S3. */
  outputCredentials?: string | undefined;
}

/** Removes what dead attempts and abandoned jobs left, in one job's folder or in each job of an output. */
export async function clean(location: string, options: CleanOptions = {}): Promise<CleanedJob[]> {
  const { abandonedAfterHours = WEEK_HOURS, dryRun = false, outputCredentials } = options;
  if (!(abandonedAfterHours >= 0))
    throw invalidSpec('--abandoned-after-hours must be a number of 0 or more.');
  const choices = { idleSince: Date.now() - abandonedAfterHours * 3_600_000, dryRun };
  const cleanAt = async (folder: string) => {
    const cleaned = await cleanJob(openStore(folder, outputCredentials), choices);
    if (cleaned?.state === 'abandoned' && !dryRun) {
      await openStore(path.dirname(cleaned.location), outputCredentials).removeFolder(
        path.basename(cleaned.location),
      );
    }
    return cleaned ? [cleaned] : [];
  };
  const jobs = await cleanAt(location);
  if (jobs.length > 0) return jobs;
  for (const name of (await openStore(location, outputCredentials).folders('')).sort()) {
    if (JOB_ID_PATTERN.test(name)) jobs.push(...(await cleanAt(jobLocation(location, name))));
  }
  return jobs;
}
