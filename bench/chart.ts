import type { ContestantName } from './race.js';
import { CONTESTANT_NAMES, LABELS, type Report } from './report.js';

const ROW = 22;
const LABEL_WIDTH = 230;
const PANEL_WIDTH = 300;
const BAR_WIDTH = 240;
const OURS: ContestantName[] = ['columns', 'direct', 'stock', 'export'];
/** Each of these opens a group of contestants that do the same work. */
const GROUP_STARTS: ContestantName[] = ['dumpCopy', 'export'];

/** An SVG bar chart of the median wall times, with their ranges. */
export function chartOf({ races, megabytes }: Report): string {
  const names = CONTESTANT_NAMES.filter((name) => races.every(({ contestants }) => contestants[name]));
  const topOf = (row: number) =>
    56 + ROW * (row + names.slice(0, row + 1).filter((name) => GROUP_STARTS.includes(name)).length / 2);
  const text = (x: number, y: number, content: string, attributes = '') =>
    `<text x="${x.toFixed(0)}" y="${y}" ${attributes}>${content}</text>`;
  const panels = races.flatMap(({ corpus, contestants }, place) => {
    const left = LABEL_WIDTH + place * PANEL_WIDTH;
    const times = names.flatMap((name) => (contestants[name] ? { name, ...contestants[name].seconds } : []));
    const scale = BAR_WIDTH / Math.max(...times.map(({ most }) => most));
    const bars = times.flatMap(({ name, median, least, most }, row) => {
      const top = topOf(row);
      const fill = OURS.includes(name) ? '#1f6feb' : '#a8b1bb';
      return [
        `<rect x="${left}" y="${top}" width="${(median * scale).toFixed(1)}" height="16" fill="${fill}"/>`,
        `<path d="M${(left + least * scale).toFixed(1)} ${top + 8}H${(left + most * scale).toFixed(1)}" stroke="#1f2328"/>`,
        text(left + most * scale + 6, top + 13, median.toFixed(1)),
      ];
    });
    return [text(left, 46, corpus, 'font-weight="bold"'), ...bars];
  });
  const title = `Seconds for ${megabytes} MB: median and range. Shardwright is blue.`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${LABEL_WIDTH + races.length * PANEL_WIDTH}" height="${topOf(names.length) + 6}" font-family="sans-serif" font-size="13" fill="#1f2328">`,
    `<title>${title}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(10, 22, title),
    ...names.map((name, row) => text(LABEL_WIDTH - 8, topOf(row) + 13, LABELS[name], 'text-anchor="end"')),
    ...panels,
    '</svg>\n',
  ].join('\n');
}
