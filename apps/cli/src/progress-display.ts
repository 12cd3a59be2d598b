import { formatAmount, formatDuration, type Progress } from '@shardwright/base';

const BAR_WIDTH = 20;
const CLEAR_LINE = '\r\x1b[K';
const TERMINAL_EVERY_MS = 100;
const LOG_EVERY_MS = 5000;

interface Output {
  isTTY?: boolean;
  columns?: number;
  write(text: string): unknown;
}

/** One line for each stage: redrawn on a terminal, and repeated now and then in a log. */
export class ProgressDisplay {
  private stage: { name: string; startedAt: number; doneAtStart: number } | undefined;
  private line = '';
  private shownLine = '';
  private shownAt = 0;

  constructor(
    private readonly output: Output,
    private readonly now = () => performance.now(),
  ) {}

  update(progress: Progress): void {
    const now = this.now();
    const isNew = progress.stage !== this.stage?.name;
    if (isNew || !this.stage) {
      this.finish();
      // Work that an earlier run did must not count towards the rate.
      this.stage = {
        name: progress.stage,
        startedAt: now,
        doneAtStart: 'done' in progress ? progress.done : 0,
      };
    }
    this.line = describe(progress, this.stage.doneAtStart, now - this.stage.startedAt);
    if (isNew || now - this.shownAt >= (this.output.isTTY ? TERMINAL_EVERY_MS : LOG_EVERY_MS)) this.show();
  }

  /** Writes text above the bar. */
  print(text: string): void {
    const redraw = this.output.isTTY && this.stage;
    this.output.write(redraw ? CLEAR_LINE + text : text);
    if (redraw) this.show();
  }

  finish(): void {
    if (!this.stage) return;
    if (this.line !== this.shownLine) this.show();
    if (this.output.isTTY) this.output.write('\n');
    this.stage = undefined;
  }

  private show(): void {
    const { isTTY, columns } = this.output;
    this.output.write(isTTY ? CLEAR_LINE + this.line.slice(0, (columns || 80) - 1) : `${this.line}\n`);
    this.shownLine = this.line;
    this.shownAt = this.now();
  }
}

function describe(progress: Progress, doneAtStart: number, elapsedMs: number): string {
  if (progress.total === undefined) return `${progress.stage}...`;
  const { stage, done, total, unit } = progress;
  const share = total === 0 ? 1 : Math.min(1, done / total);
  const bar = '#'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
  const head = `${stage.padEnd(9)} [${bar}] ${String(Math.floor(share * 100)).padStart(3)}%`;
  const perMs = (done - doneAtStart) / elapsedMs;
  if (!(perMs > 0 && Number.isFinite(perMs))) return `${head} of ${formatAmount(total, unit)}`;
  const time =
    share === 1 ? `took ${formatDuration(elapsedMs)}` : `${formatDuration((total - done) / perMs)} left`;
  return `${head}  ${formatAmount(perMs * 1000, unit)}/s  ${time}`;
}
