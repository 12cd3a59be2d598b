// PostgreSQL's COPY and MySQL's INTO OUTFILE quote nothing, and put a backslash before each special character.

const CONTROLS: Record<string, string> = {
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  Z: '\x1a',
  0: '\0',
};
const NULL = '\\N';
/** COPY's last line, in a file that pg_dump wrote. */
export const END_OF_DATA = '\\.';

/** At most `most` cells of a row. A null is empty. */
export function splitEscapedCells(row: string, delimiter: string, most: number): string[] {
  if (!row.includes('\\')) return row.split(delimiter, most);
  const cells: string[] = [];
  for (let start = 0, end = 0; start <= row.length && cells.length < most; start = end + 1) {
    for (end = start; end < row.length && row[end] !== delimiter; ) end += row[end] === '\\' ? 2 : 1;
    const cell = row.slice(start, end);
    cells.push(cell === NULL ? '' : cell.replace(/\\(.)/gs, (_, next: string) => CONTROLS[next] ?? next));
  }
  return cells;
}

/**
 * What the backslashes in some rows say about who wrote them. `plain`: there is one that no dump would write.
 * `likely`: all are escapes, as those of \new\table are too. `clear`: hardly anything but a dump has them together.
 */
export function escapesIn(text: string, delimiter: string): 'none' | 'nulls' | 'plain' | 'likely' | 'clear' {
  const seen = new Set<'null' | 'backslash' | 'control'>();
  const isEdge = (next = '\n') => next === delimiter || next === '\n' || next === '\r';
  for (let at = text.indexOf('\\'); at >= 0 && at + 1 < text.length; at = text.indexOf('\\', at + 2)) {
    const next = text[at + 1] as string;
    const followsDrive = /(^|\W)[A-Z]:$/.test(text.slice(Math.max(0, at - 3), at));
    if ((next === 'N' || next === '.') && isEdge(text[at - 1]) && isEdge(text[at + 2])) seen.add('null');
    else if (next === '\\') seen.add('backslash');
    else if ((next in CONTROLS || next === '\t' || isEdge(next)) && !followsDrive) seen.add('control');
    else return 'plain';
  }
  if (seen.size !== 1) return seen.size === 0 ? 'none' : 'clear';
  return seen.has('null') ? 'nulls' : 'likely';
}
