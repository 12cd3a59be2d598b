// The live load as a command of its own, so that it starts where `shardwright build` does: from a file.
import { bulksOf, type LiveLoad, liveLoad } from './live-load.js';

export interface LiveJob extends Omit<LiveLoad, 'bulks'> {
  url: string;
  index: string;
  input: string;
  bulkMb: number;
}

const { url, index, input, bulkMb, ...options }: LiveJob = JSON.parse(process.argv[2] ?? '');
await liveLoad(url, index, { ...options, bulks: bulksOf(input, bulkMb * 1e6) });
