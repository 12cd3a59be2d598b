import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { exportCluster } from 'shardwright';
import { filesBelow, tempDir } from './files.ts';

/** The same as `documentsOn`, for what an export finds in a snapshot. It needs no node. */
export async function documentsExported(spec) {
  const { location } = await exportCluster({ output: `${tempDir()}/export`, ...spec });
  const lines = filesBelow(location)
    .filter((name) => name.endsWith('.jsonl.gz'))
    .flatMap((name) =>
      gunzipSync(fs.readFileSync(`${location}/${name}`))
        .toString()
        .split('\n')
        .slice(0, -1),
    );
  return lines
    .map((line) => {
      const { _id, _routing } = JSON.parse(line);
      return `${_id} ${JSON.stringify(_routing)} ${line.slice(line.indexOf(',"_source":') + 11, -1)}`;
    })
    .sort();
}
