const SLOTS = 1 << 16;
/** Past this, records with further keys are simply never known. */
const MOST_PATHS = SLOTS / 2;

/** A set of key paths, each with the kind of its value, as 64 bits of hash in two halves. */
export class KeyPaths {
  private readonly slots = new Int32Array(SLOTS * 2);
  private size = 0;

  has(low: number, high: number): boolean {
    return this.slots[this.find(low, high) + 1] !== 0;
  }

  add(low: number, high: number): void {
    const at = this.find(low, high);
    if (this.slots[at + 1] !== 0 || this.size === MOST_PATHS) return;
    this.slots[at] = low;
    this.slots[at + 1] = high | 1;
    this.size++;
  }

  /** Its slot, or the free one where it would go. */
  private find(low: number, high: number): number {
    const { slots } = this;
    let at = (Math.imul(low, 0x9e3779b1) >>> 16) << 1;
    while (slots[at + 1] !== 0 && (slots[at] !== low || slots[at + 1] !== (high | 1)))
      at = (at + 2) & (SLOTS * 2 - 1);
    return at;
  }
}
