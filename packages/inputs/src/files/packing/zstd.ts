import { asBuffer, ByteQueue, type Unpacker } from './byte-queue.js';

const SLICE_BYTES = 8 * 1024;

export const unzstd: Unpacker = async function* (packed, onBytes) {
  const { ZSTDDecoder } = await import('zstddec/stream');
  const decoder = new ZSTDDecoder();
  await decoder.init();
  const input = new ByteQueue(packed);
  let isWanted = true;
  /** Steps in a row that neither took a slice nor gave a byte. */
  let idleSteps = 0;
  // The decoder cannot wait for input. It takes at most one slice in a step, so one is fetched before each.
  function* slices(): Iterable<Buffer> {
    while (isWanted) {
      const slice = input.takeSome(SLICE_BYTES);
      if (slice.length === 0) return;
      idleSteps = 0;
      yield slice;
    }
  }
  const steps = decoder.decodeStreaming(slices());
  const step = () => {
    const { done, value } = steps.next();
    if (done) return undefined;
    idleSteps = value.length > 0 ? 0 : idleSteps + 1;
    // The decoder does not pass zstd's errors on. It stands still, for longer than any run of empty frames explains.
    if (idleSteps > SLICE_BYTES) throw new Error('a frame is corrupt, or needs a window of over 128 MiB');
    return asBuffer(value);
  };
  try {
    for (;;) {
      await input.fill(1);
      const output = step();
      if (!output) return;
      onBytes(input.taken);
      if (output.length > 0) yield output;
    }
  } finally {
    isWanted = false;
    try {
      // The decoder frees its memory only at its end.
      while (step());
    } catch {
      // That end is an early one.
    }
    await input.close();
  }
};
