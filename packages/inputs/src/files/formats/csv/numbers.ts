export type DecimalMark = '.' | ',';

export const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

const spelled = (decimal: string, groups: string) =>
  new RegExp(
    // The last group has three digits. Those before it have two in India.
    `^([+-]?)(\\d*|[1-9]\\d{0,2}(?:[${groups}]\\d{2,3})*[${groups}]\\d{3})(?:[${decimal}](\\d*))?([eE][+-]?\\d+)?$`,
  );
const SPELLINGS = { '.': spelled('.', ", '’"), ',': spelled(',', ". '’") };
const MOST_CHARACTERS = 1000;

/** The number as JSON, with every digit, if that is what the text spells with this decimal mark. */
export function numberIn(text: string, mark: DecimalMark): string | undefined {
  if (mark === '.' && JSON_NUMBER.test(text)) return text;
  if (text.length > MOST_CHARACTERS) return undefined;
  const plain = text
    .replace(/[\uff01-\uff5e\u00a0\u2009\u202f]/g, (wide) => wide.normalize('NFKC'))
    .replace('\u2212', '-')
    .replace(/^\((.+)\)$|^(.+)-$/, '-$1$2');
  const [, sign, whole = '', fraction = '', exponent = ''] = SPELLINGS[mark].exec(plain) ?? [];
  if (whole === '' && fraction === '') return undefined;
  const digits = whole.replace(/\D/g, '').replace(/^0+/, '') || '0';
  return `${sign === '-' ? '-' : ''}${digits}${fraction && `.${fraction}`}${exponent}`;
}

/** The decimal mark that a cell must have been written with, if only one fits. */
export function markShownBy(text: string): DecimalMark | undefined {
  const [withPoint, withComma] = [numberIn(text, '.'), numberIn(text, ',')];
  if ((withPoint === undefined) === (withComma === undefined)) return undefined;
  return withPoint === undefined ? ',' : '.';
}

/**
 * The numbers that a cell may stand for: two for 1,234 while the file's mark is unknown. Where commas or
 * tabs part the cells, a number that is valid JSON is taken as that.
 */
export function numbersIn(
  text: string,
  file: { decimal?: DecimalMark | undefined; delimiter: string },
): string[] {
  const takesPoint = file.decimal ? file.decimal === '.' : file.delimiter !== ';';
  if (takesPoint && JSON_NUMBER.test(text)) return [text];
  const marks = file.decimal ? [file.decimal] : (['.', ','] as const);
  const [first, second] = marks.flatMap((mark) => numberIn(text, mark) ?? []);
  return first === undefined ? [] : second === undefined || second === first ? [first] : [first, second];
}
