import { digestOf, invalidSpec, type JsonObject } from '@shardwright/base';
import { schemeOf } from '@shardwright/storage';

/** How the target is to reach a job's snapshots. In each text, `{index}` is the name that an index was built under. */
export interface RepositoryChoices {
  /** The name of one that is registered already. */
  repository?: string | undefined;
  /** By default, it follows from the location. */
  repositoryType?: string | undefined;
  /** Laid over the settings that follow from the location. */
  repositorySetting?: Record<string, string | number | boolean> | undefined;
  /** Which of the target's S3 clients reads an s3:// job. */
  s3Client?: string | undefined;
}

export interface RepositoryPlace extends RepositoryChoices {
  jobId: string;
  index: string;
  snapshotUuid: string;
  /** The repository's folder, as the target sees it. */
  location: string;
}

const TYPE_BY_SCHEME = new Map([
  [undefined, 'fs'],
  ['s3', 's3'],
  ['gs', 'gcs'],
  ['azure', 'azure'],
  ['http', 'url'],
  ['https', 'url'],
]);

/** Ours is unique to the snapshot and its place, so registering it never repoints a repository that is in use. */
export function repositoryNameOf(place: RepositoryPlace): string {
  const { jobId, index, snapshotUuid, location, s3Client, repository, repositoryType, repositorySetting } =
    place;
  if (repository !== undefined) return repository.replaceAll('{index}', () => index);
  const more = (repositoryType ?? repositorySetting) ? [repositoryOf(place)] : [];
  return `shardwright-${jobId.toLowerCase()}-${digestOf([snapshotUuid, location, s3Client, ...more], 8)}`;
}

export function repositoryOf(place: RepositoryPlace): { type: string; settings: JsonObject } {
  const { index, location, s3Client, repositorySetting = {} } = place;
  const type = place.repositoryType ?? TYPE_BY_SCHEME.get(schemeOf(location));
  if (type === undefined)
    throw invalidSpec(
      `No type of repository is known for ${schemeOf(location)}://. Give --repository-type and --repository-setting.`,
    );
  if (String(repositorySetting.readonly ?? true) !== 'true')
    throw invalidSpec(
      'The repository must stay read-only, or the target could change the job. Leave "readonly" out.',
    );
  const given = Object.entries(repositorySetting).map(([name, value]) => [
    name,
    typeof value === 'string' ? value.replaceAll('{index}', () => index) : value,
  ]);
  const settings = {
    ...settingsFor(type, location),
    ...(type === 's3' && s3Client && { client: s3Client }),
    ...Object.fromEntries(given),
    // A url repository can only read.
    ...(type !== 'url' && { readonly: true }),
  };
  return { type, settings };
}

/** What the location says to a repository of this type. Whatever else it needs must be given. */
function settingsFor(type: string, location: string): JsonObject {
  const scheme = schemeOf(location);
  if (scheme === undefined) return type === 'fs' ? { location } : {};
  if (type === 'url') return { url: `${location}/` };
  const [, host = '', path = ''] = /^[^/]*\/\/([^/]*)\/?(.*)$/s.exec(location) ?? [];
  if (/^https?$/.test(scheme)) return {};
  if (type === 's3' || type === 'gcs') return { bucket: host, base_path: path };
  if (type === 'azure') return { container: host, base_path: path };
  return type === 'hdfs' ? { uri: `${scheme}://${host}`, path: `/${path}` } : {};
}
