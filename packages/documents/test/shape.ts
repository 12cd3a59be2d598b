import { Shaper } from '@shardwright/documents';

/** The documents of one line, or `{reason}` if it is bad. */
export async function shape(line, rules = {}, { envelope = undefined, fields = undefined } = {}) {
  const record = { line: 0, offset: 0, source: Buffer.from(line), envelope };
  try {
    const documents = await new Shaper({ index: 'i', ...rules }).shape(record, { location: 'file', fields });
    return documents.map(({ index, id, routing, source, shape }) => ({
      index,
      id,
      routing,
      shape,
      source: source.toString(),
    }));
  } catch (problem) {
    if (problem instanceof Error) throw problem;
    return [{ reason: problem.reason }];
  }
}
