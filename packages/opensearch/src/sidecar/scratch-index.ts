import fs from 'node:fs/promises';
import path from 'node:path';
import { invalidSpec, type JsonObject, messageOf, ShardwrightError } from '@shardwright/base';
import { describeFailure, route } from '../client/cluster.js';
import { sidecarFailure } from './errors.js';
import type { Sidecar } from './sidecar.js';

const CLEAN_UP = { timeoutMs: 30_000 };

interface SnapshotReply {
  snapshot: { state: string; failures?: unknown[] };
}

/** A repository that the sidecar wrote to the local disk. */
export class LocalRepository {
  constructor(private readonly dir: string) {}

  /** The blobs below a folder, by their path from it. */
  async list(folder = ''): Promise<string[]> {
    const top = path.join(this.dir, folder);
    const entries = await fs.readdir(top, { recursive: true, withFileTypes: true }).catch(unreadable);
    return entries
      .filter((entry) => entry.isFile())
      .map((entry) => path.relative(top, path.join(entry.parentPath, entry.name)))
      .sort();
  }

  read(blob: string): Promise<Buffer> {
    return fs.readFile(path.join(this.dir, blob)).catch(unreadable);
  }

  async fileOf(blob: string): Promise<{ file: string; size: number }> {
    const file = path.join(this.dir, blob);
    return { file, size: (await fs.stat(file).catch(unreadable)).size };
  }
}

function unreadable(error: unknown): never {
  const message = `Cannot read the sidecar's snapshot: ${messageOf(error)}. Its path.repo must be shared with this process.`;
  throw new ShardwrightError('SIDECAR_FAILED', message, { retryable: true, cause: error });
}

/** An index on the sidecar that lives for one attempt, with a snapshot repository of the same name. */
export class ScratchIndex {
  private hasRepository = false;
  private snapshotIsDone = false;

  constructor(
    private readonly sidecar: Sidecar,
    readonly name: string,
    private readonly signal?: AbortSignal,
  ) {}

  async create(body: JsonObject, waitFor: 'shards' | 'nothing' = 'shards'): Promise<void> {
    const query = { wait_for_active_shards: waitFor === 'shards' ? 1 : 0, timeout: '10m' };
    const reply = await this.call<{ shards_acknowledged: boolean }>('PUT', '', { query, body });
    if (waitFor === 'shards' && !reply.shards_acknowledged) {
      throw sidecarFailure(
        this.sidecar.cluster,
        'could not start the shards of a new index. Check its disk and its log',
      );
    }
  }

  async mapping(): Promise<JsonObject> {
    // A write that adds a field can return while the cluster state with that field is still being applied.
    await this.sidecar.cluster.request('GET', '/_cluster/health', {
      query: { wait_for_events: 'immediate', timeout: '10m' },
      signal: this.signal,
      timeoutMs: Number.POSITIVE_INFINITY,
    });
    const reply = await this.call<Record<string, { mappings: JsonObject }>>('GET', '/_mapping');
    return reply[this.name]?.mappings ?? {};
  }

  /** For a call that answers 200 even when a shard has failed it. */
  async broadcast(action: '_refresh' | '_flush' | '_forcemerge', query: Record<string, number> = {}) {
    type Reply = { _shards: { failed: number; successful: number; failures?: { reason: unknown }[] } };
    const { _shards } = await this.call<Reply>('POST', `/${action}`, { query });
    if (_shards.failed > 0 || _shards.successful === 0) {
      throw sidecarFailure(
        this.sidecar.cluster,
        `failed ${action}: ${describeFailure(_shards.failures?.[0]?.reason)}`,
      );
    }
  }

  async snapshot(snapshotName: string): Promise<LocalRepository> {
    const { cluster } = this.sidecar;
    const { name, signal } = this;
    const settings = {
      location: this.repositoryDir,
      compress: false,
      // The default of 3.x puts shards outside the repository's own folder.
      shard_path_type: 'FIXED',
      max_snapshot_bytes_per_sec: 0,
    };
    this.hasRepository = true;
    await cluster.request('PUT', route`/_snapshot/${name}`, {
      query: { verify: false },
      body: { type: 'fs', settings },
      signal,
    });
    const { snapshot } = await cluster.request<SnapshotReply>(
      'PUT',
      route`/_snapshot/${name}/${snapshotName}`,
      {
        query: { wait_for_completion: true },
        body: { indices: name, include_global_state: false },
        signal,
        timeoutMs: Number.POSITIVE_INFINITY,
      },
    );
    this.snapshotIsDone = true;
    if (snapshot.state !== 'SUCCESS')
      throw sidecarFailure(
        this.sidecar.cluster,
        `failed a snapshot: ${describeFailure(snapshot.failures?.[0])}`,
      );
    return new LocalRepository(this.repositoryDir);
  }

  /** Never throws: the attempt's own outcome matters more, and `sweepSidecar` takes what is left. */
  async remove({ withRepository = this.hasRepository } = {}): Promise<void> {
    const removeIndex = () => this.delete(route`/${this.name}`);
    if (!withRepository) await removeIndex();
    else if (this.snapshotIsDone) await Promise.all([removeIndex(), this.removeRepository()]);
    // An index cannot be deleted while a snapshot of it runs.
    else await this.removeRepository().then(removeIndex);
  }

  /** It never throws either. */
  async removeRepository(): Promise<void> {
    // A snapshot that still runs must be stopped, and files of another user can only be deleted by the node.
    const stopSnapshot = () => this.delete(route`/_snapshot/${this.name}/*`);
    if (this.signal?.aborted) await stopSnapshot();
    await fs.rm(this.repositoryDir, { recursive: true, force: true }).catch(stopSnapshot);
    await this.delete(route`/_snapshot/${this.name}`);
  }

  private async delete(call: string): Promise<void> {
    await this.sidecar.cluster.request('DELETE', call, CLEAN_UP).catch(() => {});
  }

  /** A call below the index's own path. No time limit applies: merges and flushes grow with the shard. */
  call<Reply>(
    method: 'GET' | 'PUT' | 'POST',
    suffix: string,
    options: { query?: Record<string, string | number | boolean>; body?: object } = {},
  ): Promise<Reply> {
    const unlimited = { signal: this.signal, timeoutMs: Number.POSITIVE_INFINITY };
    return this.sidecar.cluster.request<Reply>(method, route`/${this.name}` + suffix, {
      ...options,
      ...unlimited,
    });
  }

  private get repositoryDir(): string {
    return path.join(this.sidecar.repositoryDir, this.name);
  }
}

/** Removes the scratch indexes, repositories and pipelines with a prefix, which killed attempts leave on a shared node. */
export async function sweepSidecar(
  sidecar: Sidecar,
  prefix: string,
  isLitter = async (_name: string) => true,
): Promise<void> {
  await sidecar.idle();
  const listings = await Promise.all(
    [route`/${prefix}*/_alias`, route`/_snapshot/${prefix}*`].map((call) =>
      sidecar.cluster.request<JsonObject>('GET', call, CLEAN_UP).catch(() => ({})),
    ),
  );
  for (const name of new Set(listings.flatMap(Object.keys))) {
    if (await isLitter(name)) await new ScratchIndex(sidecar, name).remove({ withRepository: true });
  }
  const ask = (method: 'GET' | 'DELETE', name: string) =>
    sidecar.cluster.request<JsonObject>(method, route`/_ingest/pipeline/${name}`, CLEAN_UP).catch(() => ({}));
  for (const name of Object.keys(await ask('GET', `${prefix}*`)))
    if (await isLitter(name)) await ask('DELETE', name);
}

/** An index template on the user's own sidecar would slip its settings and fields into the result. */
export async function refuseMatchingTemplates({ cluster }: Sidecar, index: string, signal?: AbortSignal) {
  const templates = await cluster.request<{ name: string; index_patterns: string }[]>(
    'GET',
    '/_cat/templates',
    {
      query: { format: 'json' },
      signal,
    },
  );
  const matches = (pattern: string) =>
    new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*')}$`).test(index);
  const found = templates.find((template) => template.index_patterns.slice(1, -1).split(', ').some(matches));
  if (found) {
    throw invalidSpec(
      `The sidecar has the index template "${found.name}", which would change what it builds. Delete it, or use another sidecar.`,
    );
  }
}
