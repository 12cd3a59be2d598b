import fs from 'node:fs';
import { cutSplits, inspectInputs, readPiece } from '@shardwright/inputs';

export const NO_HINTS = { mappings: [], keys: [], named: [], renamed: (name) => name };

/** Reads a file in memory as a job would, and returns each record with its place in the whole file. */
export async function readFile(
  name,
  content,
  { splitBytes = 2 ** 30, readBytes = 2 ** 16, mapping = {}, keys = [], ...options } = {},
) {
  const bytes = Buffer.from(content);
  async function* read(start, end) {
    for (let at = start; at < end; at += readBytes) yield bytes.subarray(at, Math.min(end, at + readBytes));
  }
  const listed = { location: name, size: bytes.length, revision: '', folders: [] };
  const hints = { ...NO_HINTS, mappings: [{ properties: mapping }], keys };
  const {
    files: [file],
    readings: [reading],
    warnings,
  } = await inspectInputs([listed], { readerOf: () => read, options, hints });
  const pieces = (await cutSplits([{ file, reading, read }], splitBytes)).flat();
  const records = [];
  let linesBefore = 0;
  for (const piece of pieces) {
    const progress = { bytes: 0, lines: 0 };
    for await (const batch of readPiece({ file, reading, piece, read, progress, unwanted: [] })) {
      for (const record of batch)
        records.push({
          ...record,
          source: record.source.toString(),
          line: (piece.line ?? linesBefore) + record.line + 1,
        });
    }
    linesBefore += progress.lines;
  }
  return {
    records,
    reading,
    pieces,
    warnings,
    sources: records.map(({ source, problem }) => problem ?? source),
  };
}

/** One of the files in test/fixtures/inputs. */
export function readInput(name, options?) {
  return readFile(
    name,
    fs.readFileSync(new URL(`../../../test/fixtures/inputs/${name}`, import.meta.url)),
    options,
  );
}

export function documentsOf({ sources }) {
  return sources.map((source) => JSON.parse(source));
}
