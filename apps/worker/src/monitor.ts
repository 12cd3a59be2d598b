import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { invalidSpec, messageOf } from '@shardwright/base';
import type { Work } from '@shardwright/engine';
import { MAIN_STAGES, Metrics, type RedisLink } from '@shardwright/fleet';
import type { ScratchDisk } from './scratch-disk.js';
import type { WarmSidecar } from './warm-sidecar.js';

const JSON_TYPE = 'application/json';

/** A worker's metrics and probes. They name no job or path, so they need no token. */
export class WorkerMonitor {
  private readonly metrics = new Metrics('shardwright_worker');
  private readonly attempts = this.metrics.counter('attempts', 'Attempts that have ended', {
    stage: MAIN_STAGES,
    outcome: ['finished', 'failed', 'stopped'],
  });
  private readonly running = this.metrics.gauge('attempts_running', 'Attempts under way');
  private readonly sidecarUp = this.metrics.gauge('sidecar_up', 'Whether the sidecar answers');
  private readonly freeScratch = this.metrics.gauge('scratch_free_bytes', "Free on the sidecar's disk");
  private parts: { link: RedisLink; sidecar: WarmSidecar } | undefined;

  constructor(
    private readonly stopping: AbortSignal,
    private readonly disk: ScratchDisk,
  ) {}

  /** Call once the worker takes orders. */
  watch(link: RedisLink, sidecar: WarmSidecar): void {
    this.parts = { link, sidecar };
  }

  /** `size` is the task's, as its job counts it. */
  measure(work: Work, size: number): Work {
    return async (kind, attempt, args) => {
      const started = performance.now();
      const count = (outcome: string) => this.attempts.inc({ stage: kind.name, outcome });
      this.running.inc();
      try {
        const output = await work(kind, attempt, args);
        this.metrics.addTask(kind.name, output, size, performance.now() - started);
        count('finished');
        return output;
      } catch (error) {
        count(attempt.signal.aborted ? 'stopped' : 'failed');
        throw error;
      } finally {
        this.running.dec();
      }
    };
  }

  async listen({ port, host }: { port: number; host: string }): Promise<{ url: string; close(): void }> {
    const server = http.createServer((request, response) => {
      this.answer(request.url?.split('?')[0]).then(
        ([status, type, text]) => response.writeHead(status, { 'content-type': type }).end(text),
        () => response.writeHead(500).end(),
      );
    });
    await once(server.listen(port, host), 'listening').catch((error) => {
      throw invalidSpec(`Cannot listen: ${messageOf(error)}. Choose another --port or --host.`);
    });
    const url = `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
    return { url, close: () => server.close().closeAllConnections() };
  }

  private async answer(route: string | undefined): Promise<[status: number, type: string, text: string]> {
    if (route === '/metrics') {
      await this.readSidecar();
      const { contentType, text } = await this.metrics.render();
      return [200, contentType, text];
    }
    if (route !== '/healthz' && route !== '/readyz')
      return [404, 'text/plain', 'A worker serves /metrics, /healthz and /readyz.\n'];
    const reason = route === '/readyz' ? await this.whyNotReady() : undefined;
    // A restart would not mend Redis, and would throw the running attempts away.
    const warning = !reason && this.parts?.link.isConnected === false ? 'Redis does not answer' : undefined;
    return [reason ? 503 : 200, JSON_TYPE, JSON.stringify({ ok: !reason, reason, warning })];
  }

  private async readSidecar(): Promise<void> {
    const sidecar = this.parts?.sidecar;
    this.sidecarUp.set(Number(sidecar?.isUp === true));
    const free = sidecar && (await this.disk.freeBytes(sidecar.last.repositoryDir).catch(() => undefined));
    this.freeScratch.set(free ?? Number.NaN);
  }

  private async whyNotReady(): Promise<string | undefined> {
    if (this.stopping.aborted) return 'stopping';
    if (!this.parts) return 'starting';
    if (!this.parts.sidecar.isUp) return 'the sidecar is down';
    return (await this.parts.link.isUp()) ? undefined : 'Redis does not answer';
  }
}
