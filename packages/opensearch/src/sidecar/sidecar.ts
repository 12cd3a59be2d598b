import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { digestOf, hasCode, invalidSpec, messageOf, ShardwrightError, sleep } from '@shardwright/base';
import { Cluster } from '../client/cluster.js';
import { readClusterInfo } from '../client/cluster-info.js';
import { connect } from '../client/connect.js';
import { scratchDiskFull, unavailable } from './errors.js';
import type { NodeProcess } from './node-process.js';
import { isNearlyFull, type NodeOptions, startNode } from './start-node.js';
import { chooseWriter, WRITER_PLUGINS, type Writer } from './writers.js';

const DISK_FULL = /No space left on device|Disk quota exceeded|flood-stage watermark/i;

/** The node that builds shards: one that we started, or one that the user runs on this machine. */
export class Sidecar {
  private readonly chores = new Set<Promise<void>>();

  private constructor(
    readonly cluster: Cluster,
    readonly version: string,
    /** Its modules and plugins that an index may need. */
    readonly components: string[],
    readonly writer: Writer,
    /** A folder that it may write snapshots to, and that we can read. */
    readonly repositoryDir: string,
    private readonly configDir: string,
    private readonly process: NodeProcess | undefined,
  ) {}

  static async start(options: NodeOptions): Promise<Sidecar> {
    const node = await startNode('build', options);
    return Sidecar.over(new Cluster('sidecar', node), node.process, options);
  }

  static async attach(url: string, options: Pick<NodeOptions, 'signal' | 'writer'> = {}): Promise<Sidecar> {
    return Sidecar.over(await connect('sidecar', url), undefined, options);
  }

  private static async over(
    cluster: Cluster,
    process: NodeProcess | undefined,
    { signal, writer }: Pick<NodeOptions, 'signal' | 'writer'>,
  ) {
    try {
      const { version, components = [] } = await readClusterInfo(cluster, signal);
      const settings = await settingsOf(cluster, signal);
      const configDir =
        (!process && globalThis.process.env.SHARDWRIGHT_SIDECAR_CONFIG_DIR) ||
        path.join(String(settings['path.home']), 'config');
      return new Sidecar(
        cluster,
        version,
        components.filter((name) => !WRITER_PLUGINS.includes(name)),
        chooseWriter(components, writer, cluster.url),
        await sharedRepositoryDir(cluster, settings),
        configDir,
        process,
      );
    } catch (error) {
      await Promise.all([cluster.close(), process?.stop()]);
      throw error;
    }
  }

  /** Whether a node that we started has ended. */
  get isDead(): boolean {
    return this.process?.ending !== undefined;
  }

  /** Whether it is still the node that we met. One that has started again may have a new folder. */
  async isAnswering(): Promise<boolean> {
    if (this.process) return !this.isDead;
    try {
      const { version } = await readClusterInfo(this.cluster);
      await fs.access(this.repositoryDir);
      return version === this.version;
    } catch {
      return false;
    }
  }

  /** Replaces a failed call's error by its cause, where that is a full disk or a dead node. */
  async diagnose(error: unknown): Promise<unknown> {
    if (!hasCode(error, 'SIDECAR_FAILED')) return error;
    // A dying process drops its connections just before we hear of its exit.
    if (this.process) await Promise.race([this.process.exited, sleep(200)]);
    const output = this.process?.lastOutput() ?? '';
    if (DISK_FULL.test(messageOf(error) + output) || (await isNearlyFull(this.repositoryDir))) {
      return scratchDiskFull(path.dirname(this.process?.dir ?? this.repositoryDir), error);
    }
    if (!this.process?.ending) return error;
    const advice = 'If memory ran out, change --heap-mb: up for an OutOfMemoryError, down for a SIGKILL.';
    const message = `The sidecar ${this.process.ending}. ${advice}${output}`;
    return new ShardwrightError('SIDECAR_FAILED', message, { retryable: true, cause: error });
  }

  /** Puts text where the node's analyzers can read it, and returns its path from the node's config folder. */
  async placeConfigFile(text: string): Promise<string> {
    const name = `shardwright-${digestOf(text, 32)}.txt`;
    const file = path.join(this.configDir, name);
    if (await fs.stat(file).catch(() => undefined)) return name;
    const draft = `${file}.${randomUUID()}`;
    try {
      await fs.writeFile(draft, text);
      await fs.chmod(draft, 0o644);
      await fs.rename(draft, file);
    } catch (error) {
      throw unavailable(
        `Cannot put an analysis file in the sidecar's config folder: ${messageOf(error)}. Set SHARDWRIGHT_SIDECAR_CONFIG_DIR to that folder, or put the files there and leave --analysis-files out.`,
      );
    }
    return name;
  }

  /** For clean-up that the next task need not wait for. It must not reject. */
  inBackground(chore: Promise<void>): void {
    this.chores.add(chore);
    void chore.then(() => this.chores.delete(chore));
  }

  async idle(): Promise<void> {
    await Promise.all(this.chores);
  }

  async close(): Promise<void> {
    await this.process?.stop();
    await this.idle();
    await this.cluster.close();
  }
}

type NodeSettings = Record<string, string | string[] | undefined>;

async function settingsOf(cluster: Cluster, signal: AbortSignal | undefined): Promise<NodeSettings> {
  type Reply = { nodes: Record<string, { settings: NodeSettings }> };
  const reply = await cluster.request<Reply>('GET', '/_nodes/settings', {
    query: { flat_settings: true },
    signal,
  });
  const [node, ...others] = Object.values(reply.nodes);
  if (!node || others.length > 0) {
    throw invalidSpec(
      `${cluster.url} is a cluster of ${others.length + 1} nodes. A sidecar is one private node.`,
    );
  }
  return node.settings;
}

async function sharedRepositoryDir(cluster: Cluster, settings: NodeSettings): Promise<string> {
  const dirs = [settings['path.repo'] ?? []].flat().flatMap((list) => list.split(','));
  for (const dir of dirs) {
    const absolute = path.resolve(String(settings['path.home']), dir);
    if ((await fs.stat(absolute).catch(() => undefined))?.isDirectory()) return absolute;
  }
  throw invalidSpec(
    `The sidecar at ${cluster.url} needs path.repo set to a folder that this process sees at the same path` +
      `${dirs.length > 0 ? `, and ${dirs.join(', ')} is not` : ''}. "shardwright sidecar" starts such a node.`,
  );
}
