import type { RunOptions } from '@shardwright/base';
import { isRepository, listingOf, Repository, type RepositoryListing } from '@shardwright/inputs';
import { type JobSpec, jobSpecSchema, parseWith } from '@shardwright/spec';
import { patienceOf } from '@shardwright/storage';

type RepositorySpec = Pick<JobSpec, 'input' | 'inputCredentials'>;

const repositorySpecSchema = jobSpecSchema.pick({ input: true, inputCredentials: true }).strip();

/** The snapshots in a repository, and what each holds. */
export async function listSnapshots(
  spec: RepositorySpec,
  options: RunOptions = {},
): Promise<RepositoryListing> {
  const { input, inputCredentials: credentials } = parseWith(repositorySpecSchema, spec);
  return listingOf(
    await Repository.open(input, { credentials, patience: patienceOf(options), signal: options.signal }),
  );
}

/** Undefined for any other input. */
export async function listIfRepository(
  spec: object,
  options: RunOptions,
): Promise<RepositoryListing | undefined> {
  const { data } = repositorySpecSchema.safeParse(spec);
  const access = { credentials: data?.inputCredentials, patience: patienceOf(options) };
  return data && (await isRepository(data.input, access)) ? listSnapshots(data, options) : undefined;
}
