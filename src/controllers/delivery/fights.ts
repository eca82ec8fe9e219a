const repairsBeforeBackOff = 5;
const burst = 30_000;
const firstPause = 5000;
const longestPause = 300_000;

/** The repairs of one object. When they come too thick, something else is undoing each one, and they slow down. */
export class Fight {
  #repairs: number[] = [];
  #pause = 0;

  /** When the next repair may be made. */
  get nextRepair(): number {
    return (this.#repairs.at(-1) ?? 0) + this.#pause;
  }

  /** `driftedAt` is when the drift that has now been repaired was first seen. */
  repaired(now: number, driftedAt: number): void {
    const undoneAtOnce = driftedAt - (this.#repairs.at(-1) ?? 0) < burst;
    this.#repairs = [...this.#repairs.filter((time) => now - time < burst), now];
    if (this.#pause > 0 && undoneAtOnce) this.#pause = Math.min(this.#pause * 2, longestPause);
    else this.#pause = this.#repairs.length >= repairsBeforeBackOff ? firstPause : 0;
  }

  /** A repair that stood for a while ends the fight. */
  mayRepair(now: number, driftedAt: number): boolean {
    return now >= this.nextRepair || driftedAt - (this.#repairs.at(-1) ?? 0) >= burst;
  }
}

/** The fights over one owner's objects, by identity. */
export class Fights {
  #byIdentity?: Map<string, Fight>;

  over(identity: string): Fight | undefined {
    return this.#byIdentity?.get(identity);
  }

  /** Also forgets the fights that are long over. */
  repaired(identity: string, now: number, driftedAt: number): void {
    const fight = this.over(identity) ?? new Fight();
    fight.repaired(now, driftedAt);
    this.#byIdentity = (this.#byIdentity ?? new Map()).set(identity, fight);
    for (const [each, { nextRepair }] of this.#byIdentity) if (now - nextRepair > burst) this.#byIdentity.delete(each);
  }
}
