import { randomBytes } from 'node:crypto';

/** Why OpenSearch would refuse this as the name of an index or alias, if it would. */
export function nameProblem(name: string, kind: 'index' | 'alias'): string | undefined {
  if (name === '' || name === '.' || name === '..') return 'must not be empty, "." or ".."';
  if (kind === 'index' && name !== name.toLowerCase()) return 'must be lower case';
  if (/^[_+-]/.test(name)) return 'must not start with _, - or +';
  if (/[\\/*?"<>|, #:\p{Cc}]/u.test(name) || !name.isWellFormed()) {
    return 'must not hold a space, a control character or any of \\ / * ? " < > | , # :';
  }
  if (Buffer.byteLength(name) > 255) return 'must be at most 255 bytes long';
  return undefined;
}

export const JOB_ID_PATTERN = /^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$/;

/** Sorts by time, and is unique enough that two builds started together do not meet. */
export function newJobId(): string {
  const time = new Date().toISOString().replace(/[-:]/g, '').replace('T', '-').slice(0, 15);
  return `${time}-${randomBytes(3).toString('hex')}`;
}

export function newLoadId(): string {
  return `load-${newJobId()}`;
}
