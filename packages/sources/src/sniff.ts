import { invalidSpec } from '@shardwright/core';

export const SNIFF_BYTES = 256;

const OTHER_FORMATS: [RegExp, string][] = [
  [/^1f8b/, 'is compressed with gzip. Unpack it first'],
  [/^28b52ffd/, 'is compressed with zstd. Unpack it first'],
  [/^504b0304/, 'is a zip archive. Unpack it first'],
  [/^50415231/, 'is Parquet. Convert it to JSONL first'],
  [/^(fffe|feff|7b00|007b)/, 'is UTF-16 or UTF-32. Convert it first: iconv -f UTF-16 -t UTF-8'],
];

/** Refuses a file whose first bytes show that none of its lines can be a record. */
export function refuseOtherFormats(location: string, head: Buffer): void {
  const magic = head.toString('hex', 0, 4);
  const known = OTHER_FORMATS.find(([pattern]) => pattern.test(magic))?.[1];
  if (known) throw invalidSpec(`The input must be JSONL in UTF-8, but ${location} ${known}.`);
  const text = head.toString().trimStart();
  if (/^\[\s*\{/.test(text)) {
    throw invalidSpec(`${location} is a JSON array. Put one record on each line: jq -c '.[]'`);
  }
  if (/^\{\r?\n\s+"/.test(text)) {
    throw invalidSpec(`${location} has records that span lines. Put one record on each line: jq -c .`);
  }
}
