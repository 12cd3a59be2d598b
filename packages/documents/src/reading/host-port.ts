// Lets a thread call its SplitHost, which stays on the main thread.
import type { MessagePort } from 'node:worker_threads';
import type { SplitHost } from './split-reader.js';

type Calls = Omit<SplitHost, 'read'> & {
  open(...range: Parameters<SplitHost['read']>): number;
  next(stream: number): Promise<Uint8Array | undefined>;
  close(stream: number): Promise<void>;
};

interface Question {
  id: number;
  name: keyof Calls;
  args: unknown[];
}

interface Answer {
  id: number;
  value?: unknown;
  failed?: boolean;
}

export interface HostServer {
  /** What the host threw. The thread only hears that a call failed. */
  failures: unknown[];
  /** Resolves once no call runs and no input is open. */
  close(): Promise<void>;
}

export function serveHost(port: MessagePort, host: SplitHost): HostServer {
  const streams: AsyncIterator<Buffer>[] = [];
  const running = new Set<Promise<void>>();
  const failures: unknown[] = [];
  const calls: Calls = {
    ...host,
    open: (...range) => streams.push(host.read(...range)[Symbol.asyncIterator]()) - 1,
    async next(stream) {
      const next = await streams[stream]?.next();
      if (!next || next.done) return undefined;
      // Memory can be handed over only whole.
      return next.value.length === next.value.buffer.byteLength ? next.value : new Uint8Array(next.value);
    },
    close: async (stream) => void (await streams[stream]?.return?.()),
  };
  const answer = async ({ id, name, args }: Question) => {
    try {
      const value = await Reflect.apply(calls[name], calls, args);
      port.postMessage(
        { id, value } satisfies Answer,
        value instanceof Uint8Array ? [value.buffer as ArrayBuffer] : [],
      );
    } catch (error) {
      failures.push(error);
      port.postMessage({ id, failed: true } satisfies Answer);
    }
  };
  port.on('message', (question: Question) => {
    const call = answer(question).finally(() => running.delete(call));
    running.add(call);
  });
  return {
    failures,
    async close() {
      port.close();
      await Promise.all(running);
      await Promise.allSettled(streams.map((stream) => stream.return?.()));
    },
  };
}

export function hostBehind(port: MessagePort): SplitHost {
  const waiting = new Map<number, (answer: Answer) => void>();
  let lastId = 0;
  port.on('message', (answer: Answer) => waiting.get(answer.id)?.(answer));
  async function call<Name extends keyof Calls>(
    name: Name,
    args: Parameters<Calls[Name]>,
    moved: ArrayBuffer[] = [],
  ): Promise<Awaited<ReturnType<Calls[Name]>>> {
    const id = ++lastId;
    port.postMessage({ id, name, args } satisfies Question, moved);
    const { value, failed } = await new Promise<Answer>((resolve) => waiting.set(id, resolve));
    waiting.delete(id);
    if (failed) throw new Error(`the host failed to ${name}`);
    return value as Awaited<ReturnType<Calls[Name]>>;
  }
  return {
    async *read(...range) {
      const stream = await call('open', range);
      try {
        for (let bytes = await call('next', [stream]); bytes; bytes = await call('next', [stream])) {
          yield Buffer.from(bytes.buffer);
        }
      } finally {
        await call('close', [stream]);
      }
    },
    report: (...args) => call('report', args),
    save: (spill, bookmark) => call('save', [spill, bookmark], [spill.bytes.buffer as ArrayBuffer]),
    simulate: (...args) => call('simulate', args),
  };
}
