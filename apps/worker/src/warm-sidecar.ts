import { hasCode, type Logger, mayPass, messageOf, retry, ShardwrightError } from '@shardwright/base';
import { type NodeOptions, Sidecar } from '@shardwright/opensearch';

export interface SidecarChoice
  extends Pick<
    NodeOptions,
    'opensearchVersion' | 'opensearchHome' | 'plugins' | 'writer' | 'heapMb' | 'scratchDir'
  > {
  /** The URL of a running node to use in place of our own. */
  sidecar?: string | undefined;
}

/** A worker's sidecar: kept between tasks, and started or waited for again when it has gone. */
export class WarmSidecar {
  private constructor(
    private current: Sidecar,
    private readonly provide: () => Promise<Sidecar>,
    private readonly logger: Logger,
  ) {}

  private replacing: Promise<void> | undefined;

  static async start(choice: SidecarChoice, logger: Logger, signal: AbortSignal): Promise<WarmSidecar> {
    const provide = async (): Promise<Sidecar> => {
      const { sidecar: url, writer } = choice;
      if (url === undefined) return Sidecar.start({ ...choice, logger, signal });
      // It may be a container that starts beside ours.
      return retry(() => Sidecar.attach(url, { signal, writer }), {
        tries: Number.POSITIVE_INFINITY,
        signal,
        retries: (error) => hasCode(error, 'SIDECAR_FAILED') && mayPass(error),
        onRetry: (error) => logger.warn({ error: messageOf(error) }, 'waiting for the sidecar'),
      });
    };
    return new WarmSidecar(await provide(), provide, logger);
  }

  /** It may have died since. */
  get last(): Sidecar {
    return this.current;
  }

  /** As of the last call of `ready`. */
  get isUp(): boolean {
    return this.replacing === undefined;
  }

  /** A sidecar that answers. Throws if there can be none of the same version, which ends the worker. */
  async ready(): Promise<Sidecar> {
    if (this.replacing || !(await this.current.isAnswering())) {
      this.replacing ??= this.replace().finally(() => {
        this.replacing = undefined;
      });
      await this.replacing;
    }
    return this.current;
  }

  async close(): Promise<void> {
    await this.replacing?.catch(() => {});
    await this.current.close();
  }

  private async replace(): Promise<void> {
    const { version } = this.current;
    this.logger.warn('the sidecar is gone; getting it back');
    await this.current.close();
    this.current = await this.provide();
    if (this.current.version === version) return;
    throw new ShardwrightError(
      'SIDECAR_UNAVAILABLE',
      `The sidecar came back as ${this.current.version}, not ${version}. Start the worker again.`,
    );
  }
}
