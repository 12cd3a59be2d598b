import { RecordProblem } from '../../../input-record.js';
import { COMMA, type FieldMatch, isSpace, type JsonScanner } from './scanner.js';
import { keyTextOf } from './tree.js';

export interface KeyedSource {
  id: string | undefined;
  routing: string | undefined;
  /** The line, less a top-level `_id` and `_routing`. */
  source: Buffer;
  /** Which of the two the line had. */
  liftedId: boolean;
  liftedRouting: boolean;
}

/** Checks a line and finds its id and routing value, without parsing the rest. A key that `isData` is left alone. */
export function keyedSource(
  line: Buffer,
  scanner: JsonScanner,
  isData?: (key: string, json: string) => boolean,
): KeyedSource {
  scanner.scan(line);
  for (const match of isData ? [scanner.id, scanner.routing] : []) {
    const isMetadata = match.count > 0 && match.name[0] === '_';
    if (isMetadata && isData?.(match.name, line.toString('utf8', match.valueStart, match.valueEnd)))
      match.count = 0;
  }
  // OpenSearch refuses these two names inside a source.
  const liftedId = scanner.id.count > 0 && scanner.id.name === '_id';
  const liftedRouting = scanner.routing.count > 0 && scanner.routing.name === '_routing';
  return {
    id: keyText(line, scanner.id),
    routing: keyText(line, scanner.routing),
    source:
      liftedId || liftedRouting
        ? withoutMembers(line, [
            ...(liftedId ? [scanner.id] : []),
            ...(liftedRouting ? [scanner.routing] : []),
          ])
        : line,
    liftedId,
    liftedRouting,
  };
}

function keyText(
  line: Buffer,
  { name, count, valueStart, valueEnd, isPlain }: FieldMatch,
): string | undefined {
  if (count > 1) throw new RecordProblem(`the field "${name}" occurs ${count} times`);
  if (count === 0) return undefined;
  if (isPlain) return line.toString(undefined, valueStart + 1, valueEnd - 1);
  return keyTextOf(line.toString('utf8', valueStart, valueEnd), name);
}

/** Cuts top-level members out of a line, each with one comma, and leaves every other byte as it is. */
function withoutMembers(line: Buffer, members: FieldMatch[]): Buffer {
  const kept = Buffer.allocUnsafe(line.length);
  let length = 0;
  let from = 0;
  for (const member of members.sort((a, b) => a.keyStart - b.keyStart)) {
    length += line.copy(kept, length, from, member.keyStart);
    from = member.valueEnd;
    let next = from;
    while (isSpace(line[next])) next++;
    if (line[next] === COMMA) {
      from = next + 1;
      while (isSpace(line[from])) from++;
    } else {
      let previous = length - 1;
      while (isSpace(kept[previous])) previous--;
      if (kept[previous] === COMMA) length = previous;
    }
  }
  length += line.copy(kept, length, from);
  return kept.subarray(0, length);
}
