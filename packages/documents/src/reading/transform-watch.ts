import type { Transform } from '../transform/user-code.js';

const TICK_MS = 100;
// The cells of the shared memory. The count of entries and exits is odd while the code runs.
const STEPS = 0;
const PIECE = 1;
const LINE = 2;

type At = { piece: number; line: number };

/** Lets the main thread see that a transform is stuck, which the thread that runs it could never say. */
export class TransformWatch {
  private readonly cells: Uint32Array;

  constructor(readonly memory = new SharedArrayBuffer(12)) {
    this.cells = new Uint32Array(memory);
  }

  /** Undefined before the first record, while the module loads. */
  get at(): At | undefined {
    const [steps = 0, piece = 0, line = 0] = this.cells;
    return steps > 2 ? { piece, line } : undefined;
  }

  async time<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    Atomics.add(this.cells, STEPS, 1);
    try {
      return await work();
    } finally {
      Atomics.add(this.cells, STEPS, 1);
    }
  }

  watched(transform: Transform, placeOf: () => At): Transform {
    return (document, meta) => {
      this.cells[PIECE] = placeOf().piece;
      this.cells[LINE] = placeOf().line;
      return this.time(() => transform(document, meta));
    };
  }

  /** Counts ticks, not the clock, so that a pause of the whole process is not held against the code. */
  whenStuck(limitMs: number, onStuck: () => void): () => void {
    const tickMs = Math.min(TICK_MS, limitMs);
    let last = 0;
    let stuckMs = 0;
    const timer = setInterval(() => {
      const steps = Atomics.load(this.cells, STEPS);
      stuckMs = steps % 2 === 1 && steps === last ? stuckMs + tickMs : 0;
      last = steps;
      if (stuckMs >= limitMs) onStuck();
    }, tickMs);
    return () => clearInterval(timer);
  }
}
