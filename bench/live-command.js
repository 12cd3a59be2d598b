// The live load as a command of its own, so that it starts where `shardwright build` does: from a file.
import { bulksOf, liveLoad } from './live-load.js';

const { url, index, input, bulkMb, ...options } = JSON.parse(process.argv[2]);
await liveLoad(url, index, { ...options, bulks: bulksOf(input, bulkMb * 1e6) });
