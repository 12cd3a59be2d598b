export function formatCount(count: number): string {
  return Math.round(count).toLocaleString('en-US');
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

export function formatDuration(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  if (seconds < 60) return `${seconds}s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes}m ${seconds % 60}s` : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}

interface Measured {
  state: string;
  progress?: { stage: string; done: number; total: number; unit: string } | undefined;
  throughput?: { perSecond: number; secondsLeft?: number | undefined } | undefined;
}

export function formatProgress({ state, progress }: Measured): string {
  if (!progress || state === 'completed') return '';
  return `${progress.stage} ${Math.floor((100 * progress.done) / Math.max(1, progress.total))}%`;
}

export function formatAmount(amount: number, unit: string): string {
  return unit === 'bytes' ? formatBytes(amount) : plural(amount, 'record');
}

export function formatThroughput({ progress, throughput }: Measured): string {
  if (!progress || !throughput) return '';
  const { perSecond, secondsLeft } = throughput;
  const left = secondsLeft ? `, ${formatDuration(secondsLeft * 1000)} left in this stage` : '';
  return `${formatAmount(perSecond, progress.unit)}/s${left}`;
}

export function waitingForOf({
  state,
  waitingFor,
}: {
  state: string;
  waitingFor?: string | undefined;
}): string {
  return waitingFor ?? (state === 'queued' ? 'a coordinator' : '');
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** One word for a POSIX shell, whatever the text holds. */
export function shellQuote(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

export function restoreCommand(location: string): string {
  return `shardwright restore ${shellQuote(location)} --target "$TARGET"`;
}

/** Messages quote records, whose control characters must not drive the terminal. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function table(rows: string[][]): string[] {
  const widthOf = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widthOf(column)))
      .join('  ')
      .trimEnd(),
  );
}
