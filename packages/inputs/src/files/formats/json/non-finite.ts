export const NOT_FINITE = 'which JSON cannot hold; --nan-as-null reads it as null';

const STRING_OR_NOT_FINITE = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\b(?:NaN|Infinity)\b/g;

/** Python writes NaN and Infinity into what it calls JSON. */
export function withNullForNotFinite(json: Buffer): Buffer {
  if (!json.includes('NaN') && !json.includes('Infinity')) return json;
  const text = json.toString().replace(STRING_OR_NOT_FINITE, (found) => (found[0] === '"' ? found : 'null'));
  return Buffer.from(text);
}
