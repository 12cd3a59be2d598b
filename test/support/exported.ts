import fs from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { exportCluster } from 'shardwright';
import { filesBelow, tempDir } from './files.ts';

export function exportedLinesIn(folder) {
  return filesBelow(folder)
    .filter((name) => name.endsWith('.gz'))
    .flatMap((name) =>
      gunzipSync(fs.readFileSync(`${folder}/${name}`))
        .toString()
        .split('\n')
        .slice(0, -1),
    );
}

/** The same as `documentsOn`, for what an export finds in a snapshot. It needs no node. */
export async function documentsExported(spec) {
  const { location } = await exportCluster({ output: `${tempDir()}/export`, ...spec });
  return exportedLinesIn(location)
    .map((line) => {
      const { _id, _routing } = JSON.parse(line);
      return `${_id} ${JSON.stringify(_routing)} ${line.slice(line.indexOf(',"_source":') + 11, -1)}`;
    })
    .sort();
}
