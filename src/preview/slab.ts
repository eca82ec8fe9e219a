import { closeSync, openSync, readSync } from "node:fs";

const slabSize = 16 * 2 ** 20;

/** Keeps bytes in memory that threads share, so that passing them on copies nothing. Pages that stay untouched cost nothing. */
export class Slab {
  #memory: Buffer = Buffer.alloc(0);
  #used = 0;

  /** Reserving the most that the text can take as UTF-8 saves measuring it. */
  keep(text: string): Buffer {
    if (this.#free < 3 * text.length) this.#renew(3 * text.length);
    return this.hold(this.#next(this.#memory.write(text, this.#used)));
  }

  /** A file's bytes, which the next call overwrites unless they are held. Reading stops soon after the limit. */
  read(file: string, limit: number): Buffer {
    const descriptor = openSync(file, "r");
    try {
      for (let length = 0; ; ) {
        if (length === this.#free) {
          const begun = this.#next(length);
          this.#renew(2 * length);
          begun.copy(this.#memory);
        }
        const count = readSync(descriptor, this.#memory, this.#used + length, this.#free - length, null);
        length += count;
        if (count === 0 || length > limit) return this.#next(length);
      }
    } finally {
      closeSync(descriptor);
    }
  }

  /** Keeps what `read` gave last. */
  hold(bytes: Buffer): Buffer {
    this.#used += bytes.length;
    return bytes;
  }

  get #free(): number {
    return this.#memory.length - this.#used;
  }

  #next(length: number): Buffer {
    return this.#memory.subarray(this.#used, this.#used + length);
  }

  #renew(size: number): void {
    this.#memory = Buffer.from(new SharedArrayBuffer(Math.max(size, slabSize)));
    this.#used = 0;
  }
}
