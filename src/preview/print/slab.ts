const slabSize = 16 * 2 ** 20;

/** Keeps text as UTF-8 in memory that threads share, so that passing it on copies nothing. */
export class Slab {
  #free = Buffer.alloc(0);

  /** Reserving the most that the text can take saves measuring it. Pages that stay untouched cost nothing. */
  keep(text: string): Buffer {
    const most = 3 * text.length;
    if (this.#free.length < most)
      this.#free = Buffer.from(new SharedArrayBuffer(Math.max(most, slabSize))) as Buffer as Buffer<ArrayBuffer>;
    const bytes = this.#free.subarray(0, this.#free.write(text));
    this.#free = this.#free.subarray(bytes.length);
    return bytes;
  }
}
