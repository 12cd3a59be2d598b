// The entry point of a partition thread.
import type { MessagePort } from 'node:worker_threads';
import { type ErrorCode, ShardwrightError } from '@shardwright/base';
import { importTransform } from '../transform/user-code.js';
import { hostBehind } from './host-port.js';
import { SplitReader, type SplitRequest, type SplitSummary } from './split-reader.js';
import { TransformWatch } from './transform-watch.js';

export interface ThreadTask {
  request: SplitRequest;
  port: MessagePort;
  watchMemory: SharedArrayBuffer;
}

/** An error would lose its class on the way to the main thread. */
export type ThreadResult = { summary: SplitSummary } | { code: ErrorCode; message: string };

// Whatever a transform prints must not end up in the JSON on stdout.
process.stdout.write = process.stderr.write.bind(process.stderr);

export default async function run({ request, port, watchMemory }: ThreadTask): Promise<ThreadResult> {
  try {
    const watch = new TransformWatch(watchMemory);
    const code = request.rules.transform?.code;
    const transform = code === undefined ? undefined : await watch.time(() => importTransform(code));
    const reader: SplitReader = new SplitReader(
      request,
      hostBehind(port),
      transform && watch.watched(transform, () => reader.at),
    );
    return { summary: await reader.read() };
  } catch (error) {
    if (!(error instanceof ShardwrightError)) throw error;
    return { code: error.code, message: error.message };
  }
}
