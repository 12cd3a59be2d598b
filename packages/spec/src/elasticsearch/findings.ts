import { formatCount } from '@shardwright/base';

export interface Finding {
  what: string;
  /** What follows from a change, or the way round a refusal. */
  note: string | undefined;
  subject: string;
  /** Undefined for the spec's own definition. */
  index: string | undefined;
}

/**
 * One line for each kind of finding, with all its subjects. A thousand fields of one type share a line,
 * and a field that every index has is named once.
 */
export function linesOf(findings: Finding[], indexCount: number): string[] {
  return [...groups(findings, ({ what, note }) => `${what}\n${note}`).values()].map((alike) => {
    const subjects = [...groups(alike, ({ subject }) => subject)].map(([subject, all]) => ({
      subject,
      place: placeOf([...new Set(all.map(({ index }) => index))], indexCount),
    }));
    const lists = [...groups(subjects, ({ place }) => place)].map(
      ([place, all]) => `${all.map(({ subject }) => subject).join(', ')}${place}`,
    );
    const [{ what, note }] = alike;
    return `${what}: ${lists.join('; ')}.${note ? ` ${note}` : ''}`;
  });
}

function placeOf(indexes: (string | undefined)[], indexCount: number): string {
  const names = indexes.filter((index) => index !== undefined);
  if (names.length === 0) return '';
  const all = names.length > 1 && names.length === indexCount;
  const ofInput = all ? `all ${formatCount(indexCount)} indexes` : names.join(', ');
  return ` in ${names.length < indexes.length ? 'the spec and ' : ''}${ofInput}`;
}

function groups<Item>(items: Item[], keyOf: (item: Item) => string): Map<string, [Item, ...Item[]]> {
  const byKey = new Map<string, [Item, ...Item[]]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!byKey.get(key)?.push(item)) byKey.set(key, [item]);
  }
  return byKey;
}
