/** Stands for a map that is only ever written out: the text that follows its key's colon, with entries at `indent`. */
export class Printed {
  constructor(
    readonly bytes: Buffer,
    readonly indent: number,
  ) {}
}
