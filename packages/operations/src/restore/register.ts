import { type RunOptions, ShardwrightError, withoutPasswords } from '@shardwright/base';
import { type Cluster, type ClusterError, hasStatus, SNAPSHOT_NAME } from '@shardwright/opensearch';
import { repositoryOf } from '../build/repository.js';
import { type RestoreRecipe, restoreCalls } from '../build/restore-calls.js';
import { patiently } from './patiently.js';

const ACCESS_ADVICE: Record<string, string> = {
  fs: "Every node must be able to read that folder, below its path.repo. If the nodes mount the job's folder elsewhere, name that place with --location.",
  s3: 'The nodes read the bucket with their own S3 client. Check its rights, or name another with --s3-client.',
  url: 'The nodes must have it in repositories.url.allowed_urls, and read it without credentials.',
};
const OTHER_ADVICE =
  'Check --location and each --repository-setting, and that the nodes have their own access to it.';
const AMAZON_ADVICE =
  'Amazon OpenSearch Service reads only s3:// jobs, and needs --target-aws-region and --repository-setting role_arn=ARN: see docs/amazon.md.';
const SECRET_SETTING = /key|secret|token|password/i;

/** Registers the repository, unless the user has named one, and checks that it holds this very snapshot. */
export async function provideRepository(
  target: Cluster,
  recipe: RestoreRecipe,
  run: RunOptions,
): Promise<void> {
  const [register] = restoreCalls(recipe);
  const isOurs = recipe.repository === undefined;
  const { signal } = run;
  let isRegistered = false;
  try {
    if (isOurs)
      await patiently(run, () => target.request('PUT', register.path, { body: register.body, signal }));
    isRegistered = true;
    const { snapshots } = await patiently(run, () =>
      target.request<{ snapshots: { uuid: string }[] }>('GET', `${register.path}/${SNAPSHOT_NAME}`, {
        signal,
      }),
    );
    if (snapshots[0]?.uuid !== recipe.snapshotUuid)
      throw unreadable(recipe, 'it finds the snapshot of another job there');
  } catch (error) {
    if (!isRegistered && hasStatus(error, 401, 403)) throw notAllowed(recipe, error);
    if (!hasStatus(error, 400, 404, 500)) throw error;
    // This is refused, rightly, while a mounted index uses the repository.
    if (isOurs) await target.request('DELETE', register.path).catch(() => {});
    throw unreadable(recipe, error.reason);
  }
}

/** The target may quote the settings back. */
function withoutSecrets({ repositorySetting = {} }: RestoreRecipe, text: string): string {
  const secrets = Object.entries(repositorySetting).filter(
    ([name, value]) => SECRET_SETTING.test(name) && value !== '',
  );
  return secrets.reduce((rest, [, value]) => rest.replaceAll(String(value), '***'), withoutPasswords(text));
}

function notAllowed(recipe: RestoreRecipe, { message }: ClusterError): ShardwrightError {
  const advice = `Have the repository registered for you, and name it with --repository. ${AMAZON_ADVICE}`;
  return new ShardwrightError('TARGET_FAILED', withoutSecrets(recipe, `${message} ${advice}`));
}

function unreadable(recipe: RestoreRecipe, reason: string): ShardwrightError {
  const { repository, location } = recipe;
  if (repository !== undefined) {
    const message = `The target cannot read the snapshot in its repository ${repository}: ${reason}. That repository must point at ${location}, or at a copy of it.`;
    return new ShardwrightError('RESTORE_FAILED', withoutPasswords(message));
  }
  const { type } = repositoryOf(recipe);
  if (/repository type \[.*\] does not exist/.test(reason)) {
    const message = `The target has no repository of the type ${type}. Install its plugin, such as repository-${type}, on every node, or name a copy of the job with --location.`;
    return new ShardwrightError('TARGET_INCOMPATIBLE', message);
  }
  const advice =
    /role_?arn|amazon/i.test(reason) && recipe.repositorySetting?.role_arn === undefined
      ? AMAZON_ADVICE
      : (!recipe.repositorySetting && ACCESS_ADVICE[type]) || OTHER_ADVICE;
  const message = `The target cannot read the snapshot at ${location}: ${reason}. ${advice}`;
  return new ShardwrightError('RESTORE_FAILED', withoutSecrets(recipe, message));
}
