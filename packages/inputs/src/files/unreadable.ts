const KNOWN: [RegExp, string][] = [
  [/^504b0304/, 'is a zip archive or an Excel workbook. Unpack it, or save it as CSV'],
  [
    /^3fd76c17/,
    "is a file of Lucene's or of a snapshot. Give the folder of a snapshot repository, which has its index-N, as the only input",
  ],
  [/^d0cf11e0/, 'is an Excel workbook. Save it as CSV'],
  [
    /^(fd377a585a00|04224d18|ff060000734e|82534e41505059|894c5a4f)/,
    "is packed with xz, LZO, or a form of lz4 or snappy that is not Hadoop's. Use gzip or zstd",
  ],
  [
    /^(4f5243[01].|4f626a01|4152524f5731|5345510[4-6])/,
    'is ORC, Avro, Arrow or a SequenceFile. Export it as Parquet',
  ],
  [/^50415245.{0,8}00/, 'is encrypted Parquet. Export it without encryption'],
  [/^(fffe0000|0000feff|..000000..000000|000000..000000..)/, 'is UTF-32. Save it as UTF-8'],
];

export const BINARY =
  'is a binary file of a kind that cannot be read. Leave it out of the input, or export its data as JSON, CSV or Parquet';

/** What is wrong with a file that starts so, and what to do, if it is of a kind that is known by its start. */
export function knownUnreadable(head: Buffer): string | undefined {
  const isTar = head.toString('latin1', 257, 262) === 'ustar' && head.includes(0);
  if (isTar) return 'is a tar archive. Unpack it first';
  return KNOWN.find(([magic]) => magic.test(head.toString('hex', 0, 8)))?.[1];
}

/** Hive parts its cells with bytes 1 to 3, others with 30 and 31, and logs have colour codes. Other such bytes are rare in text. */
export function isBinary(head: Buffer, delimiter: string | undefined): boolean {
  if (/^(%PDF-|SQLite format 3)/.test(head.toString('latin1', 0, 15))) return true;
  if (/^(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*\{)/.test(head.toString('latin1', 0, 100))) return false;
  const isOdd = (byte: number) =>
    byte === 0 || (byte > 3 && byte < 9) || (byte > 13 && byte < 26) || byte === 28 || byte === 29;
  const odd = head.filter((byte) => isOdd(byte) && byte !== delimiter?.charCodeAt(0)).length;
  return odd > Math.max(1, head.length / 50);
}
