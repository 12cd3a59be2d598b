import { invalidSpec } from '@shardwright/base';
import type { ReadOptions } from '@shardwright/spec';
import type { CsvReading } from '../../reading.js';
import { escapesIn } from './escapes.js';
import type { Dialect } from './rows.js';
import { fitOf, sampleRows, type TextSample } from './sample-rows.js';

const HIVE = '\x01';
const DELIMITERS = [',', '\t', ';', '|', HIVE];
const ROWS_TO_JUDGE = 200;

export interface DetectedDialect extends Pick<CsvReading, 'watch'> {
  dialect: Dialect;
  /** By Excel's sep= on the first line. */
  isDeclared: boolean;
  warnings: string[];
}

/** Finds the delimiter and the quoting, and says which later rows would show that it guessed wrong. */
export function detectDialect(sample: TextSample, options: ReadOptions): DetectedDialect {
  const text = sample.bytes.toString();
  const declared = /^\ufeff?"?sep=([\t -~])"?\s*?[\r\n]/i.exec(text)?.[1];
  const quoted = bestQuoted(sample, text, { ...options, delimiter: options.delimiter ?? declared });
  const found = { dialect: quoted, isDeclared: declared !== undefined, warnings: [] };
  return options.quoting ? found : { ...found, ...judgeEscapes(sample, text, quoted, options) };
}

function bestQuoted(sample: TextSample, text: string, options: ReadOptions): Dialect {
  const newline = /^[^\n]*\r[^\r\n]/.test(text) && !text.replace(/"[^"]*"/g, '').includes('\n') ? '\r' : '\n';
  const { keepSpaces = false, comment } = options;
  const tryDelimiter = (delimiter: string) => {
    // One broken row must not turn the quotes of all the others into text.
    const mayBeUnquoted = delimiter !== ',' && !hasQuotedCell(text, delimiter);
    const guesses: Dialect['quoting'][] = [
      'double',
      'backslash',
      ...(mayBeUnquoted ? ['none' as const] : []),
    ];
    return (options.quoting ? [options.quoting] : guesses)
      .map((quoting) => {
        const dialect: Dialect = { delimiter, quoting, newline, keepSpaces, comment };
        const rows = sampleRows(sample, dialect, ROWS_TO_JUDGE);
        const fit = fitOf(rows);
        const fitting = fit.width > 1 && text.includes('"') ? fitOf(sampleRows(sample, dialect)).rows : 0;
        return { dialect, ...fit, judged: rows.length, fitting };
      })
      .reduce((best, one) => (one.fitting > best.fitting ? one : best));
  };
  const tries = (options.delimiter ? [options.delimiter] : DELIMITERS).map(tryDelimiter);
  const [best, next] = tries.filter(({ width }) => width > 1).sort((a, b) => b.rows - a.rows);
  const likely = tries.find(({ dialect }) => dialect.delimiter === sample.likely);
  const chosen = likely && likely.width > 1 && likely.rows === best?.rows ? likely : best;
  if (chosen !== likely && best && next?.rows === best.rows) {
    const both = [best, next].map(({ dialect }) => JSON.stringify(dialect.delimiter)).join(' or ');
    throw invalidSpec(`The cells of ${sample.location} may be parted by ${both}. Choose with --delimiter.`);
  }
  if (!chosen && sample.mayBeSpaced && !options.delimiter) {
    const spaced = tryDelimiter(' ');
    // Prose has spaces too, but not as many on each line.
    if (spaced.width > 2 && spaced.rows > 1 && spaced.rows === spaced.judged) return spaced.dialect;
    if (spaced.width > 1) {
      throw invalidSpec(
        `${sample.location} is neither JSON nor a table that can be recognised. If spaces part its cells, pass --delimiter ' '. If each line is one value, pass --format csv and --columns.`,
      );
    }
  }
  return (chosen ?? likely ?? (tries[0] as (typeof tries)[0])).dialect;
}

function hasQuotedCell(text: string, delimiter: string): boolean {
  return text.split(/[\r\n]/).some((line) => line.split(delimiter).some((cell) => /^".*"$/.test(cell)));
}

function judgeEscapes(sample: TextSample, text: string, quoted: Dialect, options: ReadOptions) {
  const { delimiter } = quoted;
  const rows = sampleRows(sample, quoted);
  const opensQuote = (row: string) => row.split(delimiter).some((cell) => cell.trimStart().startsWith('"'));
  const usesQuotes =
    quoted.quoting !== 'none' && rows.some((row) => row.cells.length > 0 && opensQuote(row.text));
  const escapes = usesQuotes || delimiter === HIVE ? 'plain' : escapesIn(text, delimiter);
  // Dumps have tabs and no header, unless they are asked for something else.
  const isLikeDump = delimiter === '\t' && options.columns !== undefined && options.headerLine === undefined;
  const watching = (watch: NonNullable<CsvReading['watch']>) =>
    sample.isWhole || !(watch.quotes || watch.escapes) ? {} : { watch };
  const quotes = (quoted.quoting !== 'none' && !usesQuotes) || undefined;
  if (usesQuotes && quoted.quoting === 'double' && escapesIn(text, delimiter) === 'clear') {
    const doubt = `${sample.location} has quotes and also backslashes like those of a database dump.`;
    return { warnings: [`${doubt} They are read as text; --quoting backslash reads \\\\ as one.`] };
  }
  if (escapes === 'plain') return watching({ quotes });
  if (escapes === 'none' || escapes === 'nulls')
    return watching({ quotes, escapes: isLikeDump || escapes === 'nulls' ? 'likely' : 'clear' });

  const escaped: Dialect = { ...quoted, quoting: 'escape' };
  const misfitsOf = (some: typeof rows) => {
    const width = options.columns?.length ?? fitOf(some).width;
    return some.filter(({ cells }) => cells.length !== width).length;
  };
  const gain = misfitsOf(rows) - misfitsOf(sampleRows(sample, escaped));
  if (gain > 0 || (gain === 0 && escapes === 'clear'))
    return { dialect: escaped, ...watching({ escapes: 'plain' }) };
  if (gain < 0 || delimiter !== '\t') return watching({ quotes });
  const doubt = `${sample.location} has backslashes that may be the escapes of a database dump.`;
  if (isLikeDump)
    throw invalidSpec(`${doubt} Pass --quoting escape if they are, or --quoting none if they are text.`);
  return {
    ...watching({ quotes }),
    warnings: [`${doubt} They are read as text; --quoting escape undoes them.`],
  };
}
